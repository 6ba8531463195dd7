"""`where` and `fields` in Spark."""

import json

import harc
import harc.spark
import pytest
from conftest import values, values_of
from pyspark.sql.types import StructType


def test_where_selects_lines_and_fields_gives_columns(spark, events):
    path, records = events
    failed = [record for record in records if record["status"] >= 500]

    def read():
        return spark.read.format("harc").options(where="status >= 500", blocksize="256KiB")

    assert [json.loads(line)["n"] for line in values(read().load(str(path)))] == [record["n"] for record in failed]
    frame = read().option("fields", "user.id,ms,ok,msg").load(str(path))
    assert [kind for _, kind in frame.dtypes] == ["bigint", "double", "boolean", "string"]
    assert frame.rdd.getNumPartitions() > 1
    assert [row.asDict() for row in frame.collect()] == values_of(failed, "user.id", "ms", "ok", "msg")
    frame = read().options(fields="n,status", include_path=True).schema("status string, path string, n int").load(str(path))
    assert [tuple(row) for row in frame.collect()] == [(str(each["status"]), str(path), each["n"]) for each in failed]


def test_a_late_field_fails_the_job(spark, tmp_path):
    (tmp_path / "a.log").write_text("n=1\nn=2 late=3\n")
    with pytest.raises(Exception, match='"late" has no column'):
        spark.read.format("harc").options(fields="*", sample=1).load(str(tmp_path)).collect()


def read_without_spark(schema=None, **options):
    source = harc.spark.HarcDataSource({name: str(value) for name, value in options.items()})
    reader = source.reader(schema or source.schema())
    return [row for partition in reader.partitions() for batch in reader.read(partition) for row in batch.to_pylist()]


def test_a_table_keeps_its_header_and_its_quoted_newlines(tmp_path):
    text = "n,note\n" + "".join(f'{number},"a\nb"\n' for number in range(20_000))
    (tmp_path / "a.harc").write_bytes(harc.compress(text.encode(), block_size="64KiB"))
    found = read_without_spark(path=tmp_path, fields='["note", "n"]', blocksize=1, sample="none")
    assert found == [{"note": "a\nb", "n": number} for number in range(20_000)]


def test_what_does_not_fit_the_schema_is_an_error(tmp_path):
    (tmp_path / "a.log").write_text("n=300 path=/a\n")
    for kind, options, message in [
        ("byte", {"fields": "n"}, "300 not in range"),
        ("boolean", {"fields": "n"}, "does not fit the type bool"),
        ("date", {"fields": "n"}, "cannot be date"),
        ("long", {"fields": "m"}, "one column for each"),
        (None, {"fields": "*", "include_path": True}, "a field called path"),
        ("string", {"sample": 5}, "needs the option fields"),
    ]:
        with pytest.raises(ValueError, match=message):
            read_without_spark(kind and StructType().add("n", kind), path=tmp_path, **options)


def test_each_partition_warns_of_a_field_that_it_lacks(events):
    with pytest.warns(harc.HarcWarning, match="in one partition, .* the field 'Status'"):
        assert read_without_spark(path=events[0], fields="n", where="Status = 500", blocksize="512KiB") == []
