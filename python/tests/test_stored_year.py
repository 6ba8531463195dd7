"""What an archive stores for stamps that have no year, and archives for older releases."""

import io
import time
from datetime import datetime

import harc
import harc.dask
import pytest

LINE = "Mar  1 10:00:00 sshd: alice\n"


def written(**options):
    out = io.BytesIO()
    with harc.open(out, "wt", **options) as file:
        file.write(LINE)
    return out.getvalue()


@pytest.mark.parametrize("options", [{"year": 2021}, {"mtime": 1_614_700_000.5}, {"mtime": datetime(2021, 3, 2)}])
def test_a_copy_keeps_its_year(tmp_path, options):
    archive = harc.compress(LINE.encode(), **options)
    assert archive == written(**options)
    path = tmp_path / "a.harc"
    path.write_bytes(harc.compress(LINE.encode(), year=2019) + archive)
    window = {"since": "2021-03-01", "until": "2021-03-01"}
    assert list(harc.lines(path, **window)) == [LINE]
    assert harc.dask.read_text(path, **window).compute(scheduler="synchronous") == [LINE]


def test_only_stamps_without_a_year_store_anything():
    dated = b"2021-03-01 10:00:00 sshd: alice\n"
    assert harc.compress(dated, year=2019) == harc.compress(dated, mtime="now") == harc.compress(dated)
    before = int(time.time())
    archive = written(mtime="now")
    assert archive in [written(mtime=second) for second in range(before, int(time.time()) + 1)]
    assert archive != written()


def test_a_compatible_archive_is_of_version_2():
    assert (written()[5], written(compatible=True)[5]) == (3, 2)
    assert harc.decompress(harc.compress(b"text", compatible=True)) == b"text"


@pytest.mark.parametrize("options", [{"year": 21}, {"mtime": -1}, {"mtime": "today"}, {"year": 2021, "compatible": True}])
def test_bad_options_leave_the_file_alone(tmp_path, options):
    path = tmp_path / "a.harc"
    path.write_bytes(b"old")
    with pytest.raises(ValueError):
        harc.open(path, "wb", **options)
    assert path.read_bytes() == b"old"
