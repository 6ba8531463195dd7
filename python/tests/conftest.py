"""Sample logs, and an S3 server on loopback that counts what it sends."""

import json
import logging
import os
import random
import sys
import threading
from pathlib import Path

import harc
import pytest

os.environ.update(TZ="UTC", SPARK_LOCAL_IP="127.0.0.1", SPARK_LOCAL_HOSTNAME="localhost", PYSPARK_PYTHON=sys.executable)
os.environ.update(AWS_EC2_METADATA_DISABLED="true", NO_PROXY="127.0.0.1,localhost", no_proxy="127.0.0.1,localhost")

GOLDEN = Path(__file__).parents[2] / "tests" / "golden"


@pytest.fixture(scope="session")
def log():
    """An hour of lines, with stack traces, CRLF, bad UTF-8, a line longer than a block, and no last newline."""
    rng, lines = random.Random(1), []
    for number in range(36_000):
        stamp = f"2024-05-01T10:{number // 600:02}:{number // 10 % 60:02}Z"
        lines.append(f"{stamp} {number} {'ERROR' if number % 997 == 0 else 'INFO'} {rng.getrandbits(96):x}".encode())
        lines[-1] += {3: b"\r", 5: b" caf\xc3\xa9", 7: b" \xff"}.get(number % 100, b"")
        if number % 50 == 0:
            lines.append(b"  at frame %d" % number)
    lines[20_000] += b"-" * 200_000
    return b"\n".join(lines)


@pytest.fixture(scope="session")
def archive(log, tmp_path_factory):
    """Two members that part in the middle of a line."""
    path = tmp_path_factory.mktemp("data") / "app.log.harc"
    path.write_bytes(b"".join(harc.compress(half, block_size="64KiB") for half in (log[:999_999], log[999_999:])))
    return path


@pytest.fixture(scope="session")
def damaged(archive, tmp_path_factory):
    data = bytearray(archive.read_bytes())
    data[len(data) // 4] ^= 1
    path = tmp_path_factory.mktemp("damaged") / "bad.harc"
    path.write_bytes(data)
    return path


@pytest.fixture(scope="session")
def outside(tmp_path_factory):
    """An archive, and a window for which none of its blocks needs to be read."""
    path = tmp_path_factory.mktemp("outside") / "a.harc"
    path.write_bytes(harc.compress(b"2024-05-01T10:00:00Z a line\n" * 9_000, block_size="64KiB"))
    window = {"until": "2020-01-01"}
    with path.open("rb") as file:
        assert harc._native.Query(harc._query.Filter.of(None, None, **window)).splits(harc._input.Input(file), 1) == []
    return str(path), window


@pytest.fixture(scope="session")
def events(tmp_path_factory):
    """An archive of JSON lines and a few others, and its records with flat names."""
    rng, lines, records = random.Random(2), [], []
    for number in range(7_200):
        record = {"ts": f"2024-05-01T10:{number // 120:02}:{number // 2 % 60:02}Z", "n": number, "ok": rng.random() < 0.5}
        record |= {"status": rng.choice([200, 200, 404, 500, 503]), "ms": rng.random() * 100}
        record["msg"] = rng.choice(["timeout", 'a "caf\xe9"\n', "", "\U0001f600/"])
        user = rng.getrandbits(63)
        lines += [json.dumps(record | {"user": {"id": user}}, ensure_ascii=number % 2)] + ["  at frame"] * (number % 50 == 0)
        records.append(record | {"user.id": user})
    path = tmp_path_factory.mktemp("events") / "events.harc"
    path.write_bytes(harc.compress("\n".join(lines).encode(), block_size="64KiB"))
    return path, records


def values_of(records, *names):
    return [{name: record[name] for name in names} for record in records]


@pytest.fixture(scope="session")
def spark(tmp_path_factory):
    from pyspark.sql import SparkSession

    builder = SparkSession.builder.master("local[2,2]").config("spark.ui.enabled", "false")
    builder = builder.config("spark.driver.host", "127.0.0.1").config("spark.driver.bindAddress", "127.0.0.1")
    with builder.config("spark.sql.warehouse.dir", str(tmp_path_factory.mktemp("warehouse"))).getOrCreate() as session:
        session.sparkContext.setLogLevel("OFF")
        harc.spark.register(session)
        yield session


def values(frame):
    return [row.value for row in frame.collect()]


def text_lines(data):
    lines = [line.decode(errors="replace") + "\n" for line in data.split(b"\n")]
    lines[-1] = lines[-1][:-1]
    return list(filter(None, lines))


def in_minute(lines, minute):
    inside, kept = False, []
    for line in lines:
        inside = inside if line.startswith(" ") else line.startswith(f"2024-05-01T10:{minute}")
        kept += [line] if inside else []
    return kept


class S3:
    def __init__(self):
        import s3fs
        from moto.server import DomainDispatcherApplication, create_backend_app
        from werkzeug.serving import make_server

        logging.getLogger("werkzeug").setLevel(logging.ERROR)
        self.sent, backend = [], DomainDispatcherApplication(create_backend_app)

        def counting(environ, start_response):
            body = b"".join(backend(environ, start_response))
            if environ["REQUEST_METHOD"] == "GET" and environ["PATH_INFO"].endswith(".harc"):
                self.sent.append(len(body))
            return [body]

        self.server = make_server("127.0.0.1", 0, counting, threaded=True)
        threading.Thread(target=self.server.serve_forever, daemon=True).start()
        self.options = {"key": "test", "secret": "test", "endpoint_url": f"http://127.0.0.1:{self.server.port}"}
        self.options["client_kwargs"] = {"region_name": "us-east-1"}
        self.files = s3fs.S3FileSystem(**self.options)
        self.files.call_s3("create_bucket", Bucket="logs")

    def put(self, key, data):
        """Unlike s3fs, this takes any key as it is."""
        self.files.call_s3("put_object", Bucket="logs", Key=key, Body=data)
        self.files.invalidate_cache()

    def objects(self, prefix):
        keys = [entry["Key"] for entry in self.files.call_s3("list_objects_v2", Bucket="logs", Prefix=prefix).get("Contents", [])]
        return {key.removeprefix(prefix): b"" if key.endswith("/") else self.files.cat_file(f"logs/{key}") for key in keys}

    def taken(self):
        """The number of requests for archives since the last call, and their bytes."""
        sent, self.sent = self.sent, []
        return len(sent), sum(sent)


@pytest.fixture(scope="session")
def s3(archive):
    server = S3()
    server.files.pipe("logs/day/app.log.harc", archive.read_bytes())
    yield server
    server.server.shutdown()
