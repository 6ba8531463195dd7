"""Several files, the files in bundles, merging, and records that are not lines."""

import gzip
import io
import json
import os
import tarfile
import zipfile

import duckdb
import harc
import pyarrow
import pytest

APP = b"2024-05-01T10:00:01Z n=1\n  at b\n2024-05-01T10:00:04Z n=4"
WEB = b"2024-05-01 12:00:02 n=2\n2024-05-01 12:00:03 n=3\n"


@pytest.fixture
def bundle(tmp_path):
    inner = io.BytesIO()
    with zipfile.ZipFile(inner, "w") as out:
        out.writestr("web.log.gz", gzip.compress(WEB))
    with harc.open(tmp_path / "all.tar.harc", "wb") as file, tarfile.open(fileobj=file, mode="w|") as out:
        for name, data in {"app.log": APP, "node.zip": inner.getvalue()}.items():
            info = tarfile.TarInfo(name)
            info.size = len(data)
            out.addfile(info, io.BytesIO(data))
    return tmp_path / "all.tar.harc"


def test_files_come_in_turn_and_each_line_ends(tmp_path, bundle):
    (tmp_path / "app.log").write_bytes(APP)
    expected = (APP + b"\n" + WEB).splitlines(keepends=True)
    assert list(harc.lines([tmp_path / "app.log", io.BytesIO(WEB)], binary=True)) == expected
    assert list(harc.lines(bundle, inside=True, binary=True)) == expected


def test_merging_takes_each_files_zone(bundle):
    options = {"inside": True, "merge": True, "time_zone": "UTC", "zone": "web*=Europe/Berlin"}
    assert [line[-2] for line in harc.lines(bundle, **options)] == list("1b234")
    assert pyarrow.table(harc.scan(bundle, ["n"], **options))["n"].to_pylist() == [1, 2, 3, 4]


def test_an_error_names_the_file_in_its_bundle(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as out:
        out.writestr("cut.gz", gzip.compress(WEB)[:-9])
    with pytest.raises(harc.BadHarcFile, match=r"a\.zip\{cut\.gz\}"):
        list(harc.lines(tmp_path / "a.zip", inside=True))


def test_files_are_closed_when_they_are_done(tmp_path):
    paths = [tmp_path / f"{day}.log" for day in range(1, 29)]
    for day, path in enumerate(paths, 1):
        path.write_text(f"2024-02-{day:02} 10:00:00 {day}\n")
    before = len(os.listdir("/dev/fd"))
    assert [int(line[20:]) for line in harc.lines(paths[::-1], merge=True)] == list(range(1, 29))
    assert len(os.listdir("/dev/fd")) == before


def test_records_need_not_be_lines(tmp_path):
    records = [{"time": f"2024-05-01T10:0{n}:00Z", "n": n} for n in range(4)]
    (tmp_path / "a").write_text(json.dumps(records, indent=2))
    (tmp_path / "b").write_text(json.dumps({"x": 1, "batch": [{"logs": records}]}))
    for scan in (harc.scan(tmp_path / "a", since="2024-05-01T10:02Z"), harc.scan(tmp_path / "b", records="batch.logs", where="n > 1")):
        assert pyarrow.table(scan).to_pylist() == records[2:]


def test_a_broken_record_is_a_warning(tmp_path):
    (tmp_path / "a").write_text('{"n":1}\n{"n":2,"s":"cut\n{"n":3}\n')
    with pytest.warns(harc.HarcWarning, match="1 record that is cut short or malformed was passed over, at line 2"):
        assert pyarrow.table(harc.scan(tmp_path / "a"))["n"].to_pylist() == [1, 3]


def test_an_empty_log_is_a_table_for_duckdb(tmp_path):
    (tmp_path / "a").touch()
    connection = duckdb.connect(config={"autoinstall_known_extensions": False})
    assert connection.from_arrow(harc.scan(tmp_path / "a")).fetchall() == []
