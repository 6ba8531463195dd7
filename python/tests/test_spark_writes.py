"""The rule of a write, on random folders: after it a folder has the rows that Spark's text source would leave there, and
nothing outside the folder has changed."""

import itertools
import json
import random
import re

import harc
import harc.spark
import pyarrow
import pytest
from pyspark.sql.types import StructType

FOLDERS = ["out", "out[1]", "o*t", "ou?", "out put"]
# These start with a folder's name, or match it as a pattern.
NEIGHBOURS = ["out1/keep", "out.harc", "out2/part-00000", "oat/keep", "out[1]x/keep"]
OLD = [
    "old.harc",
    "old[1].harc",
    "old1.harc",
    "*",
    "a?",
    "sub/old",
    "s[u]b/deep/old",
    "_SUCCESS",
    "_tmp/old",
    ".crc",
    "sub/",
    "empty/",
]


class Disk:
    def __init__(self, root):
        self.root, self.url, self.options = root, str(root), {}

    def put(self, name, data):
        path = self.root / name
        (path if name.endswith("/") else path.parent).mkdir(parents=True, exist_ok=True)
        if not name.endswith("/"):
            path.write_bytes(data)

    def files(self):
        return {str(path.relative_to(self.root)): path.read_bytes() for path in self.root.rglob("*") if path.is_file()}


class Bucket:
    def __init__(self, s3, prefix):
        self.s3, self.prefix, self.url = s3, prefix, f"s3://logs/{prefix}"
        self.options = {"storage_options": json.dumps(s3.options)}

    def put(self, name, data):
        self.s3.put(f"{self.prefix}/{name}", b"" if name.endswith("/") else data)

    def files(self):
        return {name: data for name, data in self.s3.objects(f"{self.prefix}/").items() if not name.endswith("/")}


def random_names(rng, folder):
    """A name that ends in a slash is a folder, which on S3 is a marker key."""
    return NEIGHBOURS + [f"{folder}/{name}" for name in [""] * (rng.random() < 0.7) + rng.sample(OLD, rng.randrange(len(OLD)))]


def fill(place, names, pack):
    for name in names:
        place.put(name, pack(f"{name}\n".encode()))


def rows(place, unpack):
    """Each row that the place has, with the first part of its file's path. Hidden files count if they are old ones."""
    old = re.compile("|".join(re.escape(f"/{name}") + "$" for name in OLD))
    files = {name: data for name, data in place.files().items() if old.search(name) or not name.endswith(".crc")}
    return sorted((name.split("/")[0], row) for name, data in files.items() for row in unpack(data).decode().splitlines())


@pytest.mark.parametrize("seed", range(2))
def test_spark_leaves_the_rows_that_its_text_source_leaves(spark, s3, tmp_path, seed):
    rng, folder = random.Random(seed), FOLDERS[seed]
    text, places = Disk(tmp_path / "text"), [Disk(tmp_path / "harc"), Bucket(s3, f"spark-{seed}")]
    # The text source writes a _SUCCESS of its own.
    names = [name for name in [f"{folder}/", f"{folder}/old[1].harc", *random_names(rng, folder)] if "_SUCCESS" not in name]
    fill(text, names, bytes)
    for place in places:
        fill(place, names, harc.compress)
    for mode in [("append", "overwrite"), ("overwrite",)][seed]:
        frame = spark.range(rng.randrange(9, 99), numPartitions=2).selectExpr(f"if(id = 3, null, '{mode} é ' || id) value")
        frame.write.mode(mode).text(f"{text.url}/{folder}")
        for place in places:
            frame.write.format("harc").options(**place.options).mode(mode).save(f"{place.url}/{folder}")
            assert rows(place, harc.decompress) == rows(text, bytes)


def write_without_spark(place, folder, overwrite, partitions, fault):
    """Makes the calls that Spark makes, since a job takes seconds. Returns whether it was committed."""
    source = harc.spark.HarcDataSource({"path": f"{place.url}/{folder}", **place.options})
    writer = source.writer(StructType().add("value", "string"), overwrite)
    messages = []
    for number, partition in enumerate(partitions):
        for _ in range(2 if fault == "a task runs twice" else 1):
            message = writer.write(iter([pyarrow.record_batch([pyarrow.array(partition, "string")], ["value"])]))
        message.partition = number
        messages.append(message)
    if fault == "a finished file vanishes":
        writer.filesystem.rm_file(messages[-1].path)
        with pytest.raises(FileNotFoundError):
            writer.commit(messages)
    elif fault != "the job fails":
        writer.commit(messages)
        return True
    writer.abort(messages)
    return False


@pytest.mark.parametrize("store, trials", [("disk", 60), ("s3", 5)])
def test_any_folder_gets_all_of_a_write_or_none(s3, tmp_path, store, trials):
    rng, numbers = random.Random(store), itertools.count()
    for trial, folder in zip(range(trials), itertools.cycle(FOLDERS)):
        place = Disk(tmp_path / str(trial)) if store == "disk" else Bucket(s3, f"writes-{trial}")
        fill(place, random_names(rng, folder), harc.compress)
        expected = rows(place, harc.decompress)
        for _ in range(2):
            partitions = [[f"row {next(numbers)}" for _ in range(rng.randrange(3))] for _ in range(rng.randrange(1, 3))]
            overwrite = rng.random() < 0.7
            fault = rng.choice([None, None, None, "a task runs twice", "the job fails", "a finished file vanishes"])
            if write_without_spark(place, folder + rng.choice(["", "/"]), overwrite, partitions, fault):
                expected = [entry for entry in expected if entry[0] != folder or not overwrite]
                expected = sorted(expected + [(folder, row) for partition in partitions for row in partition])
            assert rows(place, harc.decompress) == expected, (folder, overwrite, fault)


def test_a_link_is_replaced_and_not_followed_and_a_file_is_no_folder(s3, tmp_path):
    disk = Disk(tmp_path)
    fill(disk, ["out/", "elsewhere/keep"], harc.compress)
    (tmp_path / "out/link").symlink_to(tmp_path / "elsewhere")
    write_without_spark(disk, "out", True, [["new"]], None)
    assert (
        rows(disk, harc.decompress) == [("elsewhere", "elsewhere/keep"), ("out", "new")] and not (tmp_path / "out/link").exists()
    )
    for place in (disk, Bucket(s3, "not-a-folder")):
        place.put("file", b"old")
        with pytest.raises(NotADirectoryError):
            write_without_spark(place, "file", True, [["new"]], None)
        assert place.files()["file"] == b"old"


def test_overwrite_removes_a_key_that_looks_like_a_version(s3):
    bucket = Bucket(s3, "like-a-version")
    fill(bucket, ["out/q?versionId=1"], harc.compress)
    write_without_spark(bucket, "out", True, [["new"]], None)
    assert rows(bucket, harc.decompress) == [("out", "new")]
