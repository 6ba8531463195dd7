"""Spark, in local mode."""

import json
import os

import harc
import harc.spark
import pytest
from conftest import in_minute, text_lines
from pyspark.sql import SparkSession, functions


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    builder = SparkSession.builder.master("local[2,2]").config("spark.ui.enabled", "false")
    builder = builder.config("spark.driver.host", "127.0.0.1").config("spark.driver.bindAddress", "127.0.0.1")
    with builder.config("spark.sql.warehouse.dir", str(tmp_path_factory.mktemp("warehouse"))).getOrCreate() as session:
        session.sparkContext.setLogLevel("OFF")
        harc.spark.register(session)
        yield session


def values(frame):
    return [row.value for row in frame.collect()]


def test_rows_are_those_of_the_text_source(spark, log, tmp_path):
    text = b"\xef\xbb\xbfa\rb\n\n" + log
    (tmp_path / "plain").write_bytes(text)
    (tmp_path / "a.harc").write_bytes(harc.compress(text, block_size="64KiB"))
    frame = spark.read.format("harc").option("blocksize", "512KiB").load(str(tmp_path / "a.harc"))
    assert frame.rdd.getNumPartitions() == 5 and values(frame) == values(spark.read.text(str(tmp_path / "plain")))


def test_s3_with_a_pattern_and_a_window(spark, log, archive, s3):
    def load(**options):
        return spark.read.format("harc").options(storage_options=json.dumps(s3.options), **options).load("s3://logs/day")

    s3.taken()
    frame = load(since="2024-05-01 10:15", until="2024-05-01 10:15", grep="FRAME", ignore_case=True, blocksize=1)
    assert values(frame) == [line[:-1] for line in in_minute(text_lines(log), 15) if "frame" in line]
    assert s3.taken()[1] < archive.stat().st_size / 3 and frame.rdd.getNumPartitions() <= 8
    assert load(since="2030-01-01").count() == 0


def test_a_damaged_block_fails_the_job_by_name(spark, damaged):
    with pytest.raises(Exception, match="bad.harc: damaged at block"):
        spark.read.format("harc").load(str(damaged)).count()


def test_a_repeated_task_writes_once_and_a_failed_job_nothing(spark, tmp_path, s3):
    def numbers(failing_attempts):
        @functions.udf("string")
        def line(number):
            from pyspark import TaskContext

            if number == 29_000 and TaskContext.get().attemptNumber() < failing_attempts:
                raise RuntimeError("this attempt fails")
            return None if number == 7 else f"line {number}"

        return spark.range(30_000, numPartitions=2).select(line("id").alias("value"))

    out, expected = str(tmp_path / "out"), ["" if number == 7 else f"line {number}" for number in range(30_000)]
    spark.createDataFrame([("old",)], "value string").write.format("harc").mode("append").save(out)
    numbers(1).write.format("harc").mode("overwrite").save(out)
    written = sorted(os.listdir(out))
    assert [name[:10] for name in written] == ["part-00000", "part-00001"]
    with pytest.raises(Exception, match="this attempt fails"):
        numbers(9).write.format("harc").mode("overwrite").save(out)
    frame = spark.read.format("harc").load(out)
    assert sorted(name for name in os.listdir(out) if name[0] != "_") == written and values(frame) == expected
    remote = {"storage_options": json.dumps(s3.options)}
    frame.write.format("harc").options(**remote).mode("append").save("s3://logs/out")
    assert values(spark.read.format("harc").options(**remote).load("s3://logs/out")) == expected
