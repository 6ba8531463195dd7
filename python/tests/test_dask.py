"""Dask, on a cluster of two worker processes."""

import gzip
import json
import random
import re

import dask.bag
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
    bag = harc.dask.read_text("s3://logs/da*/*.harc", blocksize=1, **minute)
    assert bag.compute() == in_minute(text_lines(log), 15) and s3.taken()[1] < size / 3


def test_nothing_to_read_is_an_empty_bag(outside, tmp_path):
    path, window = outside
    for bag in (harc.dask.read_text(path, **window), harc.dask.read_text(path, None, **window), harc.dask.read_text(tmp_path)):
        assert (bag.compute(), bag.count().compute(), bag.map(len).sum().compute()) == ([], 0, 0)


def test_small_files_share_partitions_and_keep_their_paths(tmp_path):
    for number in range(40):
        text = b"%04d\n" % number * 199 + b"last"
        (tmp_path / f"{number:02}.harc").write_bytes(harc.compress(text))
        (tmp_path / f"{number:02}.gz").write_bytes(gzip.compress(text))
    pairs = dask.bag.read_text(f"{tmp_path}/*.gz", include_path=True, files_per_partition=40).compute(scheduler="sync")
    for blocksize, partitions in [("64MiB", 1), (10_000, 4), (1, 40), (None, 40)]:
        bag = harc.dask.read_text(f"{tmp_path}/*.harc", blocksize, include_path=True)
        assert bag.npartitions == partitions
        assert bag.compute(scheduler="sync") == [(line, path[:-2] + "harc") for line, path in pairs]
    bag = harc.dask.read_text(f"{tmp_path}/*.gz", include_path=True)
    assert bag.npartitions == 1 and bag.compute() == pairs


def test_each_file_of_a_glob_comes_once_and_no_hidden_one(tmp_path, s3):
    rng = random.Random(5)
    globs = {
        "": ".*",
        "/**": ".*",
        "/*": ".*",
        "/**/*": ".*",
        "/**/*.harc": r".*\.harc(/.*)?",
        "/*/*": ".*/.*",
        "/d*/**": "d.*/.*",
    }
    for trial in range(2):
        folders = [rng.choices(["d", "d[1]", "d-e", "_tmp", ".git", "in.harc"], k=rng.randrange(4)) for _ in range(12)]
        names = {"/".join([*folder, rng.choice(["a.harc", "b[1].harc", "c?.log", "_x.harc", ".y"])]) for folder in folders}
        names |= {"d/d/a.harc", "_tmp/a.harc"}
        for name in names:
            path = tmp_path / f"_{trial}" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(harc.compress(name.encode()))
            s3.put(f"_{trial}/{name}", path.read_bytes())
            s3.put(f"_{trial}/{name}".rpartition("/")[0] + "/", b"")
        for root, options in [(f"{tmp_path}/_{trial}", None), (f"s3://logs/_{trial}", s3.options)]:
            for glob, matching in globs.items():
                found = harc.dask.read_text(root + glob, storage_options=options).compute(scheduler="sync")
                assert sorted(found) == sorted(n for n in names if re.fullmatch(matching, n) and not re.search("(^|/)[._]", n)), (
                    glob
                )


def test_where_selects_records_in_each_partition(events):
    path, records = events
    bag = harc.dask.read_text(path, blocksize="256KiB", where="status >= 500 and ok = true")
    expected = [record["n"] for record in records if record["status"] >= 500 and record["ok"]]
    assert bag.npartitions > 1 and [json.loads(line)["n"] for line in bag.compute()] == expected
