"""Years, and warnings about stamps and empty windows."""

import os
import warnings

import harc
import harc.dask
import pytest

SYSLOG = "Dec 30 10:00:00 a\nDec 31 10:00:00 b\nJan  1 10:00:00 c\n"


def dask_lines(path, **options):
    return harc.dask.read_text(path, **options).compute(scheduler="synchronous")


READERS = pytest.mark.parametrize("read", [lambda path, **options: list(harc.lines(path, **options)), dask_lines])


def archive_of(path, text):
    path.write_bytes(harc.compress(text.encode()))
    return path


@READERS
def test_a_year_is_that_of_the_last_line(tmp_path, read):
    path = archive_of(tmp_path / "syslog.harc", SYSLOG)
    with warnings.catch_warnings():
        warnings.simplefilter("error", harc.HarcWarning)
        assert read(path, since="2019-12-31", until="2020-01-01", year=2020) == SYSLOG.splitlines(True)[1:]


@READERS
def test_doubt_and_an_empty_window_are_warnings(tmp_path, read):
    path = archive_of(tmp_path / "a.harc", "15-Feb-2019 18:54:42 a\n15-Mär-2019 18:54:42 b\n")
    with pytest.warns(harc.HarcWarning, match="a.harc: some lines .*15-Mär-2019.*time_format"):
        assert len(read(path, since="2019-01-01")) == 2
    with pytest.warns(harc.HarcWarning, match="no line is in the window.*covers .*-12-30 10:00:00.*no year"):
        assert read(archive_of(path, SYSLOG), until="2001-01-01") == []
    with pytest.raises(harc.HarcError, match="time_format='%m/%d/%Y %H:%M:%S'"):
        read(archive_of(path, "01/02/2024 10:00:00 a\n"), since="2024-01-01")


def test_an_end_without_a_year_is_the_same_for_every_file(tmp_path):
    for name, text, changed in [("a", "Mar  1 10:00:00 old\n", 1_709_290_000), ("b", "Dec 20 10:00:00 new\n", 1_734_690_000)]:
        os.utime(archive_of(tmp_path / f"{name}.harc", text), (changed, changed))
    assert dask_lines(tmp_path, since="Dec 20") == ["Dec 20 10:00:00 new\n"]
