"""Dask, on a cluster of two worker processes."""

import harc
import harc.dask
import pytest
from conftest import GOLDEN, in_minute, text_lines
from distributed import Client, LocalCluster


@pytest.fixture(scope="module", autouse=True)
def cluster():
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster, Client(cluster):
        yield


@pytest.mark.parametrize("blocksize, partitions", [(1, 36), ("256KiB", 9), (None, 1)])
def test_every_line_comes_once(log, archive, blocksize, partitions):
    bag = harc.dask.read_text(archive, blocksize=blocksize)
    assert abs(bag.npartitions - partitions) <= 1 and bag.compute() == text_lines(log)


def test_folders_globs_and_archives_of_the_first_release(tmp_path):
    old = b"".join((GOLDEN / f"v1-{name}.harc").read_bytes() for name in ("java", "odd", "members", "json"))
    for name in ("a.harc", "b.harc", "_SUCCESS"):
        (tmp_path / name).write_bytes(old)
    for path in (tmp_path, f"{tmp_path}/*.harc", [tmp_path / "a.harc"] * 2):
        assert harc.dask.read_text(path, blocksize=1).compute() == text_lines(harc.decompress(old)) * 2
    with pytest.raises(FileNotFoundError):
        harc.dask.read_text(f"{tmp_path}/*.gz")


def test_a_damaged_block_fails_the_job_by_name(damaged):
    with pytest.raises(harc.BadHarcFile, match="bad.harc: damaged at block"):
        harc.dask.read_text(damaged, blocksize="256KiB").count().compute()


def test_s3_is_asked_for_little_more_than_is_needed(log, archive, s3):
    size = archive.stat().st_size
    s3.taken()
    bag = harc.dask.read_text("s3://logs/day", blocksize="512KiB", grep="ERROR", storage_options=s3.options)
    assert s3.taken()[1] < 10_000
    assert bag.compute() == [line for line in text_lines(log) if "ERROR" in line]
    requests, sent = s3.taken()
    assert requests <= 2 * bag.npartitions and size * 0.9 < sent < size * 1.2
    minute = {"since": "2024-05-01 10:15", "until": "2024-05-01 10:15", "storage_options": s3.options}
    bag = harc.dask.read_text("s3://logs/*/*.harc", blocksize=1, **minute)
    assert bag.compute() == in_minute(text_lines(log), 15) and s3.taken()[1] < size / 3
    assert harc.dask.read_text("s3://logs/day", since="2030-01-01", storage_options=s3.options).compute() == []
