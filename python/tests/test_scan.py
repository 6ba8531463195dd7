"""Fields as an Arrow stream, and `where`."""

import csv
import gzip
import io
import json
import math
import os
import random
import subprocess
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import duckdb
import harc
import pandas
import polars
import pyarrow
import pyarrow.parquet
import pytest
from conftest import values_of

pytestmark = pytest.mark.filterwarnings("error::harc.HarcWarning")


def connect():
    return duckdb.connect(config={"autoinstall_known_extensions": False, "autoload_known_extensions": False})


def with_duckdb(logs):
    return connect().sql("select * from logs").to_arrow_table().to_pylist()


ENGINES = {
    "duckdb": with_duckdb,
    "pandas": lambda logs: pandas.DataFrame.from_arrow(logs).to_dict("records"),
    "polars": lambda logs: polars.DataFrame(logs).to_dicts(),
    "pyarrow": lambda logs: pyarrow.table(logs).to_pylist(),
}
rows = ENGINES["pyarrow"]


def scan_text(text, **options):
    return harc.scan(io.BytesIO(text.encode() if isinstance(text, str) else text), **options)


@pytest.mark.parametrize("engine", ENGINES)
def test_each_engine_takes_it_as_it_is_and_again(events, engine):
    path, records = events
    logs = harc.scan(path, fields=["user.id", "ms", "ok", "msg"], where="status >= 500")
    expected = values_of([record for record in records if record["status"] >= 500], "user.id", "ms", "ok", "msg")
    assert ENGINES[engine](logs) == expected == ENGINES[engine](logs)
    assert logs.types == {"user.id": int, "ms": float, "ok": bool, "msg": str}


@pytest.mark.parametrize("threads", [1, 3])
def test_every_field_with_a_pattern_and_a_window(events, threads):
    path, records = events
    assert rows(harc.scan(path, threads=threads)) == records
    logs = harc.scan(path, since="2024-05-01 10:15", until="2024-05-01 10:16", grep="timeout", threads=threads)
    expected = [record for record in records if record["ts"][14:16] in ("15", "16") and record["msg"] == "timeout"]
    assert expected and rows(logs) == expected


def test_duckdb_joins_it_with_itself_and_writes_parquet(events, tmp_path):
    path, records = events
    logs, database = harc.scan(path), connect()
    assert database.sql("select count(*) from logs a join logs b using (n) where a.ok").fetchall() == [
        (sum(record["ok"] for record in records),)
    ]
    database.from_arrow(logs).write_parquet(str(tmp_path / "a.parquet"))
    assert pyarrow.parquet.read_table(tmp_path / "a.parquet").to_pylist() == records


def test_it_reads_only_as_far_as_it_is_asked():
    text = b"".join(b'{"n":%d,"pad":"%s"}\n' % (number, b"x" * 1_000) for number in range(1_000)) * 80
    file = io.BytesIO(text)
    named, sampled = harc.scan(file, fields={"n": int, "pad": str}, threads=1), harc.scan(file, "n", sample=10, threads=1)
    reader = pyarrow.RecordBatchReader.from_stream(named)
    assert file.tell() == 0
    assert reader.read_next_batch()["n"][7].as_py() == 7 and file.tell() < len(text) / 2
    assert sampled.types == {"n": int} and file.tell() < len(text) / 2


def test_streams_may_share_a_file_object():
    class Slow(io.BytesIO):
        def read(self, size=-1):
            time.sleep(0.01)
            return super().read(size)

    logs = harc.scan(Slow(b"".join(b"n=%d\n" % number for number in range(5_000))), {"n": int})
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(rows, [logs] * 4)) == [[{"n": number} for number in range(5_000)]] * 4


def test_python_exits_with_a_stream_half_read(events):
    script = f"""
import duckdb, harc, pyarrow
logs = harc.scan([{str(events[0])!r}] * 40, sample=9)
reader = pyarrow.RecordBatchReader.from_stream(logs)
database = duckdb.connect(config={{"autoinstall_known_extensions": False}})
print(reader.read_next_batch()["n"][0], database.sql("select n from logs limit 1").fetchall())
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stdout, done.stderr) == (0, "0 [(0,)]\n", "")


def test_local_files_need_neither_pyarrow_nor_fsspec(events):
    script = f"""
import sys
sys.modules.update(pyarrow=None, fsspec=None)
import harc, polars
print(len(polars.DataFrame(harc.scan({str(events[0].parent / "*.harc")!r}, "n"))))
"""
    assert int(subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout) == len(events[1])


@pytest.mark.parametrize(
    "written, kind, expected",
    [
        (["1", "null", "-9223372036854775808"], int, [1, None, -(2**63)]),
        (["1", "2.5", "1e3", "Infinity"], float, [1.0, 2.5, 1000.0, math.inf]),
        (["true", "false"], bool, [True, False]),
        (["9223372036854775808", "1"], str, None),
        (["9007199254740993", "0.5"], str, None),
        (["1e999"], str, None),
        (["1e-999"], str, None),
        (["1", "true"], str, None),
        (["[1, 2]", "3"], str, None),
        (['"500"', "500", '"-"'], str, ["500", "500", "-"]),
        (["null"], str, [None]),
    ],
)
def test_json_values_get_a_type_that_keeps_them(written, kind, expected):
    logs = scan_text("".join(f'{{"k":{value}}}\n' for value in written))
    assert logs.types == {"k": kind} and [row["k"] for row in rows(logs)] == (expected or written)


def test_other_records_get_types_too():
    table = scan_text("n,zip,ms,ok,note\r\n1,01234,0.5,True,\r\n-,99999,,false,-\r\n3,11111,2,true,x\r\n")
    assert pyarrow.table(table).to_pydict() == {
        "n": [1, None, 3],
        "zip": ["01234", "99999", "11111"],
        "ms": [0.5, None, 2.0],
        "ok": [True, False, True],
        "note": ["", "-", "x"],
    }
    access = '10.0.0.1 - - [01/May/2024:10:00:00 +0000] "GET /a HTTP/1.1" 404 12\nno record\nstatus=5\n'
    assert rows(scan_text(access, fields="status, request_uri")) == [
        {"status": 404, "request_uri": "/a"},
        {"status": 5, "request_uri": None},
    ]
    assert rows(scan_text("job 17 took 250ms\n", extract=r"took (?<ms>\d+)")) == [{"ms": 250}]
    assert rows(scan_text("in 1\nout 2\n", extract=[r"in (?<n>\d)", r"out (?<n>\d)"])) == [{"n": 1}, {"n": 2}]
    assert rows(scan_text('a=1\n{"a":2}\n', input_format="json")) == [{"a": 2}]


def test_a_named_integer_is_exact_in_any_spelling_or_an_error():
    rng, fitted = random.Random(3), 0
    for _ in range(400):
        text = rng.choice(["", "-", "+"]) + "".join(rng.choices("0019", k=rng.choice([1, 3, 19])))
        text += rng.choice(["", ".0", ".50", ".000000000000000000001"]) + rng.choice(["", "e2", "E-1", "e+18"])
        logs, exact = scan_text(f'{{"k":"{text}"}}', types={"k": int}, threads=1), Fraction(text)
        if exact.denominator == 1 and -(2**63) <= exact < 2**63:
            assert rows(logs) == [{"k": exact}], text
            fitted += 1
        else:
            with pytest.raises(pyarrow.ArrowException, match="does not fit the type int"):
                rows(logs)
    assert 100 < fitted < 300


def test_a_table_is_read_as_by_the_csv_module():
    rng, text = random.Random(4), io.StringIO()
    cell = lambda: "x" + "".join(rng.choices('ab ,"\n\\é', k=rng.randrange(6)))  # noqa: E731
    expected = [{"n": number, "a b": cell(), "c": cell()} for number in range(3_000)]
    writer = csv.DictWriter(text, expected[0])
    writer.writeheader()
    writer.writerows(expected)
    assert rows(scan_text(harc.compress(text.getvalue().encode(), block_size="64KiB"))) == expected


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    "last, message",
    [
        ('{"n":1,"late":2}', '"late" has no column'),
        ('{"n":"slow\\u0000"}', "does not fit the type int"),
        ('{"n":1.5}', 'has the value "1.5"'),
        ("n=007", 'has the value "007"'),
    ],
)
def test_what_comes_after_the_sample_is_never_dropped(engine, last, message):
    text = '{"n":1}\n' * 50 + last
    with pytest.raises(Exception, match=message):
        ENGINES[engine](scan_text(text, sample=50))
    assert ENGINES[engine](scan_text(text, sample=None))[-1] != {"n": 1}


@pytest.mark.parametrize("engine", ENGINES)
def test_damage_is_an_error_in_each_engine(events, tmp_path, engine):
    data = bytearray(events[0].read_bytes())
    data[len(data) // 2] ^= 1
    (tmp_path / "bad.harc").write_bytes(data)
    with pytest.raises(Exception, match=r"BadHarcFile: .*bad\.harc"):
        ENGINES[engine](harc.scan(tmp_path / "bad.harc", fields={"n": int}))


def test_odd_names_and_bytes_are_kept():
    text = b'{"id":1,"Id":2,"a\\u0000":3,"\xff":4,"\xfe":5,"d":6,"d":7,"t":"\xff"}\n'
    expected = {"id": 1, "Id": 2, "a\\x00": 3, "\\xff": 4, "\\xfe": 5, "d": "[6,7]", "t": b"\xff"}
    assert rows(scan_text(text, types={"t": pyarrow.binary()})) == [expected]
    assert list(with_duckdb(scan_text(text, types={"t": bytes}))[0].values()) == list(expected.values())
    with pytest.warns(harc.HarcWarning, match='"t" has bytes that are not UTF-8'):
        assert rows(scan_text(text, fields=["t"])) == [{"t": "\ufffd"}]


def test_a_wide_table_comes_in_small_batches():
    logs = scan_text("".join(json.dumps({f"k{number}": number}) + "\n" for number in range(2_000)))
    batches = list(pyarrow.RecordBatchReader.from_stream(logs))
    assert len(batches) == 4 and pyarrow.Table.from_batches(batches)["k1999"].to_pylist() == [None] * 1_999 + [1_999]


def test_an_empty_result_has_its_columns(events):
    logs = harc.scan(events[0], where="status = 1")
    assert logs.types == harc.scan(events[0]).types
    assert connect().sql("select count(*), sum(ms) from logs").fetchall() == [(0, None)]


def test_a_field_that_no_file_has_is_warned_of_once(tmp_path):
    files = [tmp_path / "a", tmp_path / "b"]
    files[0].write_text("a=1\n")
    files[1].write_text("b=2\n")
    assert rows(harc.scan(files, fields=["a", "b"])) == [{"a": 1, "b": None}, {"a": None, "b": 2}]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        rows(harc.scan(files, fields=["a", "B"]))
    assert ["has the field 'B';" in str(warning.message) for warning in caught] == [True]
    with pytest.warns(harc.HarcWarning, match="no line is a record"):
        assert rows(scan_text("just words\n")) == []


def test_globs_folders_and_urls(tmp_path, s3, monkeypatch):
    (tmp_path / "a.log.harc").write_bytes(harc.compress(b"n=1\n"))
    (tmp_path / "b.log.gz").write_bytes(gzip.compress(b"n=2\n"))
    s3.put("fields/c.harc", harc.compress(b"n=3\n"))
    monkeypatch.chdir(tmp_path)
    logs = harc.scan(["*.log.*", "s3://logs/fields", tmp_path], storage_options=s3.options)
    monkeypatch.chdir(tmp_path.parent)
    assert [row["n"] for row in rows(logs)] == [1, 2, 3, 1, 2]


@pytest.mark.parametrize("pattern", ["[^a].log", "{a,c}.log", "*", "_*", "_SUCCESS", "**/*.log"])
def test_a_local_glob_finds_what_the_engines_find(tmp_path, pattern):
    for number, name in enumerate(["a.log", "b.log", "c.log", "_SUCCESS", "_k=1.log", "d._COPYING_", ".e.log"]):
        (tmp_path / name).write_text(f"n={number}\n")
    assert rows(harc.scan(f"{tmp_path}/{pattern}")) == rows(harc.scan(f"file://{tmp_path}/{pattern}")) != []


def test_a_file_object_may_have_unpacked_it_already(tmp_path):
    for name, module in [("a.harc", harc), ("a.gz", gzip)]:
        (tmp_path / name).write_bytes(module.compress(b"n=1\n"))
        file = module.open(tmp_path / name)
        assert rows(harc.scan(file)) == rows(harc.scan(file)) == [{"n": 1}]
        (tmp_path / name).write_bytes(b"n=1, and it is not packed at all, whatever its name says of it\n" * 3)
        with pytest.raises(OSError), open(tmp_path / name, "rb") as file:
            list(harc.lines(file))


def test_what_gets_no_value_is_warned_of():
    with pytest.warns(harc.HarcWarning, match="types names 'user', 'Status'"):
        rows(scan_text('{"status":200,"user":{"id":1}}\n', types={"user": str, "Status": int}))
    for fields in (None, ["b"]):
        with pytest.warns(harc.HarcWarning, match="nested more than 256"):
            assert rows(scan_text(f'{{"b":1}}\n{{"b":2,"a":{"[" * 300}{"]" * 300}}}\n', fields=fields)) == [{"b": 1}]


def test_mistakes_are_refused_at_once(events, tmp_path):
    for options, message in [
        ({"where": "a = 1 and"}, "column 10"),
        ({"fields": []}, "is empty"),
        ({"fields": ["a", "a"]}, "just once"),
        ({"fields": ["a"], "types": {"b": int}}, "just once"),
        ({"fields": {"a": list}}, "must be bool, int"),
        ({"sample": 0}, "at least 1"),
        ({"input_format": "xml"}, "no format of records"),
        ({"extract_from": "msg"}, "needs extract"),
    ]:
        with pytest.raises(ValueError, match=message):
            harc.scan(events[0], **options)
    with pytest.raises(FileNotFoundError):
        harc.scan(tmp_path / "*.harc")
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(ValueError, match="only once"):
        harc.scan(tmp_path / "pipe")


def test_lines_takes_where(events):
    path, records = events
    found = harc.lines(path, grep="timeout", where="status in (404, 503) and not ok = true")
    expected = [each for each in records if each["status"] in (404, 503) and not each["ok"] and each["msg"] == "timeout"]
    assert expected and [json.loads(line)["n"] for line in found] == [record["n"] for record in expected]
    with pytest.warns(harc.HarcWarning, match="has the field 'Status'"):
        assert list(harc.lines(path, where="Status = 500")) == []
