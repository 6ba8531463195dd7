"""Spark, in local mode."""

import json
import os
import random
import re

import harc
import harc.spark
import pytest
from conftest import in_minute, text_lines, values
from pyspark.sql import functions
from pyspark.sql.types import StructType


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


def test_a_window_that_selects_no_block_gives_no_rows(spark, outside):
    path, window = outside
    assert spark.read.format("harc").options(**window).load(path).count() == 0


def rows_without_spark(**options):
    """What the tasks of a read give, since a job takes a second."""
    source = harc.spark.HarcDataSource({name.lower(): str(value) for name, value in options.items()})
    reader = source.reader(StructType().add("value", "string"))
    return [row for partition in reader.partitions() for batch in reader.read(partition) for row in batch["value"].to_pylist()]


def test_grep_selects_just_the_rows_that_match(tmp_path):
    rng, path = random.Random(6), tmp_path / "a.harc"
    patterns = ["a", "^a", "b$", "^$", "a.b", "a.", r"a\s", "a[^b]", r"\Aab", r"\bb\b", "^a*$|c", "", "\r", "x*"]
    for ends in (["\n"], ["\r\n"], ["\r"], ["\n", "\r", "\r\n"]):
        for count in (1, 20, 30_000):
            text = "".join("".join(rng.choices("ab c", k=rng.randrange(5))) + rng.choice(ends) for _ in range(count))
            text += rng.choice(["", "ab"])
            path.write_bytes(harc.compress((rng.choice(["", "\ufeff"]) + text).encode(), block_size="64K"))
            for pattern in patterns:
                expected = [row for row in text.splitlines() if re.search(pattern, row)]
                assert rows_without_spark(path=path, grep=pattern, blocksize=1) == expected, (ends, count, pattern)


def test_an_option_is_honoured_or_refused(spark, tmp_path):
    path = tmp_path / "a.harc"
    path.write_bytes(harc.compress(b"Error\r\nfine\rerror\n"))
    assert values(spark.read.format("harc").options(grep="ERROR$", ignoreCase=True).load(str(path))) == ["Error", "error"]
    with pytest.raises(Exception, match="no option pathglobfilter"):
        spark.read.format("harc").option("pathGlobFilter", "*.gz").load(str(path)).count()
    assert len(rows_without_spark(path=path, recursiveFileLookup=True)) == 3
    for options in ({"lineSep": ";"}, {"fixed": "yes"}, {"recursiveFileLookup": False}, {"storage_options": "["}, {"level": 9}):
        with pytest.raises(ValueError, match=f"(?i){next(iter(options))}"):
            rows_without_spark(path=path, **options)
    with pytest.raises(ValueError, match="no option compression"):
        harc.spark.HarcDataSource({"path": str(tmp_path), "compression": "gzip"}).writer(
            StructType().add("value", "string"), True
        )


def test_small_files_share_a_partition_and_keep_their_paths(spark, tmp_path, s3):
    paths = [f"{tmp_path}/{number:02}.harc" for number in range(30)]
    for path in paths:
        with harc.open(path, "wt", encoding="utf-8-sig") as file:
            file.write(f"{path}\nlast")
    s3.put("named/a.harc", harc.compress(b"remote"))
    reader = spark.read.format("harc").options(include_path=True, storage_options=json.dumps(s3.options))
    frame = reader.load([str(tmp_path), "s3://logs/named"])
    expected = [(value, path) for path in paths for value in (path, "last")] + [("remote", "s3://logs/named/a.harc")]
    assert frame.columns == ["value", "path"] and frame.rdd.getNumPartitions() == 1 and frame.collect() == expected


def test_sql_reads_a_view_and_the_limits_that_the_manual_states_hold(spark, tmp_path):
    view = f"CREATE OR REPLACE TEMPORARY VIEW logs USING harc OPTIONS (path '{tmp_path}')"
    (tmp_path / "a.harc").write_bytes(harc.compress(b"one\n"))
    spark.sql(view)
    assert values(spark.table("logs")) == ["one"]
    (tmp_path / "b.harc").write_bytes(harc.compress(b"two\n"))
    spark.sql("REFRESH TABLE logs")
    assert values(spark.table("logs")) == ["one"]
    spark.sql(view)
    assert values(spark.table("logs")) == ["one", "two"]
    spark.sql(f"CREATE TABLE stored USING harc OPTIONS (path '{tmp_path}')")
    with pytest.raises(Exception, match="CREATE TEMPORARY VIEW"):
        spark.table("stored").collect()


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


def test_paths_select_the_files_that_the_text_source_selects(spark, tmp_path):
    names = ["a", "b", "c", "^", "ab", "x._COPYING_", "y._COPYING_/a", "_k=1/a", "_k/a", ".k=1/a", "sub/a", "../other/a"]
    for root, pack in [("text", bytes), ("harc", harc.compress)]:
        for name in names:
            path = tmp_path / root / "d" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(pack(name.encode()))
        (tmp_path / root / "d/sub/link").symlink_to("../../other")
    for glob in ["d", "d/[^a]", "d/[!a]", "d/[a^]", "d/{a,b}", "d/{a,none}", "d/{a{,b},s*}", "{d/sub,other}/a", "d/s*"]:
        expected = values(spark.read.option("recursiveFileLookup", True).text(f"{tmp_path}/text/{glob}"))
        assert sorted(rows_without_spark(path=f"{tmp_path}/harc/{glob}")) == sorted(expected), glob
    with pytest.raises(FileNotFoundError):
        rows_without_spark(path=f"{tmp_path}/harc/d/{{no,none}}")
    (tmp_path / "harc/other/back").symlink_to("../d")
    with pytest.raises(OSError, match="leads back"):
        rows_without_spark(path=tmp_path / "harc/d")


def test_a_key_that_s3fs_would_take_for_another_is_refused(s3):
    for key in ("versions/q", "versions/q?versionId=1"):
        s3.put(key, harc.compress(key.encode()))
    with pytest.raises(OSError, match="cannot read a key"):
        rows_without_spark(path="s3://logs/versions", storage_options=json.dumps(s3.options))
