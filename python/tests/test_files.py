"""`open`, `compress`, `decompress` and `lines`."""

import datetime
import gzip
import io
import os
import pickle
import random
import subprocess
import sys

import harc
import pytest
from conftest import GOLDEN, in_minute, text_lines


def test_one_call_round_trips_at_any_thread_count(log):
    archive = harc.compress(log)
    assert archive == harc.compress(bytearray(log), threads=1) and len(archive) < len(gzip.compress(log))
    assert harc.decompress(memoryview(archive + harc.compress(b"") + archive)) == log * 2
    assert harc.decompress(harc.compress(b"", 0)) == b""
    with pytest.raises(ValueError, match="level"):
        harc.compress(b"", -1)


def test_modes_behave_as_gzips(tmp_path):
    def session(module, path):
        with module.open(path, "xt", encoding="utf-16", newline="\r\n") as file:
            file.write("caf\xe9\n")
        with pytest.raises(FileExistsError):
            module.open(path, "x")
        with module.open(str(path), "ab") as file:
            results = [file.write(bytearray("more\n".encode("utf-16-le"))), file.tell(), file.writable(), file.readable()]
        with pytest.raises(ValueError):
            file.write(b"late")
        with module.open(os.fsencode(path), "rt", encoding="utf-16") as file:
            results += list(file)
        for mode, options in [("rbt", {}), ("rb", {"encoding": "ascii"}), ("z", {})]:
            with pytest.raises(ValueError):
                module.open(path, mode, **options)
        return results

    assert session(harc, tmp_path / "a") == session(gzip, tmp_path / "b")


def test_a_file_object_is_used_from_where_it_stands_and_left_open():
    buffer = io.BytesIO()
    buffer.write(b"head")
    with harc.open(buffer, "w") as file:
        file.write(b"one\n")
        file.flush()
        assert harc.open(io.BytesIO(buffer.getvalue()[4:])).readline() == b"one\n"
        file.writelines([b"two\n"])
    buffer.seek(4)
    with harc.open(buffer) as file:
        assert list(file) == [b"one\n", b"two\n"] and file.seek(-4, os.SEEK_END) == 4
    assert not buffer.closed


def test_seeking_is_as_in_the_plain_file(log, archive):
    rng, plain = random.Random(2), io.BytesIO(log)
    with harc.open(archive) as file:
        for _ in range(100):
            whence, size = rng.randrange(3), rng.choice([0, 10, 300_000])
            offset = rng.randrange(len(log)) - [0, plain.tell(), len(log)][whence]
            assert file.seek(offset, whence) == plain.seek(offset, whence)
            assert (file.read(size), file.readline(), file.tell()) == (plain.read(size), plain.readline(), plain.tell())


@pytest.mark.parametrize("newline", [None, "", "\n"])
@pytest.mark.parametrize("buffer", [1, 7, 64, 1 << 18])
def test_text_is_read_as_pythons_own_layer_reads_it(monkeypatch, newline, buffer):
    monkeypatch.setattr(harc._file, "_BUFFER", buffer)
    rng = random.Random(buffer)
    pieces = [b"\n", b"\r", b"\r\n", b"word ", b"caf\xc3\xa9", b"\xe2\x80\xa8", b"\x0c", b"\xff", b"\xe2\x82", b"x" * 99]

    def session(file, steps):
        results, lines, mark = [], iter(file), 0
        for step in steps:
            if step == "mark":
                mark = file.tell()
            elif step == "back":
                file.seek(mark)
            else:
                # Python's own layer refuses `tell` after `next`.
                as_loop = (lambda: next(lines, "")) if "mark" not in steps else file.readline
                actions = {"loop": as_loop, "line": file.readline, "part": lambda: file.readline(3), "some": lambda: file.read(5)}
                results.append(actions[step]())
        return results, list(file), file.read()

    for _ in range(150):
        data, errors = b"".join(rng.choices(pieces, k=rng.randrange(80))), rng.choice(["replace", "surrogateescape", "ignore"])
        steps = rng.choices(["loop", "line", "part", "some", "mark", "back"], [9, 9, 1, 1, 1, 1], k=rng.randrange(20))
        ours = harc.open(io.BytesIO(harc.compress(data)), "rt", encoding="utf8", errors=errors, newline=newline)
        assert session(ours, steps) == session(io.TextIOWrapper(io.BytesIO(data), "utf8", errors, newline), steps), (data, steps)


def test_text_that_is_bad_damaged_or_closed_is_an_error(log):
    with pytest.raises(UnicodeDecodeError):
        list(harc.open(io.BytesIO(harc.compress(b"good\nbad \xff\n")), "rt", encoding="utf8"))
    cut = harc.open(io.BytesIO(harc.compress(log, block_size="64K")[:-3000]), "rt", encoding="utf8", errors="replace")
    for _ in range(2):
        with pytest.raises(harc.BadHarcFile):
            list(cut)
    with harc.open(io.BytesIO(harc.compress(b"one\ntwo\n")), "rt", encoding="utf8") as file:
        lines = iter(file)
        assert next(lines) == "one\n" and file.tell() == 4 and next(file) == "two\n" and file.seek(0) == 0
        assert next(lines) == "one\n"
    with pytest.raises(ValueError, match="closed"):
        next(lines)


def test_a_pipe_is_read_and_goes_only_forward(log, archive):
    with subprocess.Popen(["cat", archive], stdout=subprocess.PIPE) as cat, harc.open(cat.stdout) as file:
        file.seek(1_000_000)
        assert file.read() == log[1_000_000:]
        with pytest.raises(OSError, match="cannot go back"):
            file.seek(0)


def test_damage_names_the_file_and_never_becomes_a_clean_end(damaged, tmp_path):
    with harc.open(damaged) as file:
        for _ in range(2):
            with pytest.raises(harc.BadHarcFile, match="bad.harc: damaged at block") as caught:
                file.read()
    error = pickle.loads(pickle.dumps(caught.value))
    assert isinstance(error, OSError) and error.filename == str(damaged) and error.block > 0
    for data in (b"", b"plain", gzip.compress(b"x"), harc.compress(b"x")[:-1], harc.compress(b"x") + b"junk"):
        with pytest.raises(harc.BadHarcFile):
            harc.decompress(data)
        with pytest.raises(harc.BadHarcFile):
            harc.open(io.BytesIO(data)).read()
    with pytest.raises(FileNotFoundError):
        harc.lines(tmp_path / "absent")


def test_a_failed_write_leaves_no_archive_that_looks_whole(log):
    class Full(io.BytesIO):
        def write(self, data):
            if 0 < self.tell() < 50_000:
                self.seek(50_000)
                raise OSError("full")
            return super().write(data)

    output = Full()
    with harc.open(output, "w", block_size=65536, threads=1) as file:
        file.write(log[:140_000])
        with pytest.raises(OSError, match="full"):
            file.write(log)
        with pytest.raises(OSError, match="earlier write"):
            file.write(log)
    with pytest.raises(harc.BadHarcFile):
        harc.decompress(output.getvalue())


def test_lines_are_selected_by_pattern_and_time(log, archive, tmp_path):
    every = text_lines(log)
    assert list(harc.lines(archive)) == every and b"".join(harc.lines(archive, binary=True)) == log
    assert list(harc.lines(archive, grep="error|é$", ignore_case=True)) == [
        line for line in every if "ERROR" in line or "é" in line
    ]
    (tmp_path / "a.gz").write_bytes(gzip.compress(log))
    start = datetime.datetime(2024, 5, 1, 10, 15, tzinfo=datetime.timezone.utc)
    for path, since in [(archive, "2024-05-01 10:15"), (archive, start), (tmp_path / "a.gz", start.timestamp())]:
        assert list(harc.lines(path, since=since, until="2024-05-01 10:15")) == in_minute(every, 15)
    with pytest.raises(ValueError, match="pattern"):
        harc.lines(archive, grep="(")
    with pytest.raises(harc.HarcError, match="no time stamp"):
        list(harc.lines(GOLDEN / "v1-run.harc", since="today"))


def run(script, *arguments):
    return subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, text=True, timeout=120)


def test_ctrl_c_ends_a_search_that_finds_nothing():
    script = """if True:
        import harc, io, os, signal, threading
        class Endless(io.RawIOBase):
            read = staticmethod(lambda size: (b"a line\\n" * size)[:size])
        signal.signal(signal.SIGINT, signal.default_int_handler)
        threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
        next(harc.lines(Endless(), grep="nowhere"))"""
    assert run(script).stderr.strip().endswith("KeyboardInterrupt")


def test_a_child_of_fork_reads_on_and_leaves_its_parents_output_alone(archive, tmp_path):
    script = """if True:
        import harc, os, sys
        whole = harc.open(sys.argv[1]).read()
        reader, writer = harc.open(sys.argv[1]), harc.open(sys.argv[2], "w", block_size=65536)
        start = reader.read(100)
        writer.write(whole)
        child = os.fork()
        assert start + reader.read() == whole and harc.decompress(harc.compress(whole, block_size=65536)) == whole
        writer.close()
        if child:
            assert os.waitpid(child, 0)[1] == 0 and harc.open(sys.argv[2]).read() == whole"""
    result = run(script, archive, tmp_path / "out.harc")
    assert result.returncode == 0, result.stderr


def test_table_libraries_and_fsspec_read_it(tmp_path):
    import duckdb
    import fsspec
    import pandas
    import polars

    path = tmp_path / "t.csv.harc"
    with fsspec.open(path, "wt", compression="infer") as file:
        file.write("a,b\n" + "1,x\n2,y\n" * 100_000)
    assert harc.decompress(path.read_bytes()).startswith(b"a,b\n")
    assert pandas.read_csv(harc.open(path)).a.sum() == polars.read_csv(harc.open(path))["a"].sum() == 300_000
    assert duckdb.read_csv(harc.open(path)).sum("a").fetchall() == [(300_000,)]
    with fsspec.open(path, "rt", compression="infer") as file:
        assert next(file) == "a,b\n"
