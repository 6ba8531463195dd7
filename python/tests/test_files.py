"""`open`, `compress`, `decompress` and `lines`."""

import bz2
import contextlib
import datetime
import functools
import gzip
import io
import itertools
import lzma
import os
import pickle
import random
import subprocess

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
    monkeypatch.setattr(harc._reader, "_BUFFER", buffer)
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


@pytest.mark.parametrize(
    "read", [lambda file: harc.open(file, "rt", encoding="utf8"), lambda file: harc.lines(file, errors="strict")]
)
def test_the_lines_before_a_bad_byte_arrive(read):
    rng = random.Random(3)
    for count in (0, 1, 2, 5_000, 60_000):
        good, got = [f"line {rng.random()}\n" for _ in range(count)], []
        with pytest.raises(UnicodeDecodeError):
            for line in read(io.BytesIO(harc.compress("".join(good).encode() + b"bad \xff\nlater\n"))):
                got.append(line)
        assert got == good


def test_text_goes_on_after_a_bad_line():
    with harc.open(io.BytesIO(harc.compress(b"one\n\xff\r\ntwo\n")), "rt", encoding="utf8") as file:
        assert file.readline() == "one\n"
        with pytest.raises(UnicodeDecodeError):
            file.readline()
        assert file.read() == "two\n"


def test_the_lines_before_damage_arrive(log, damaged):
    def before_the_error(lines):
        got = []
        with pytest.raises(harc.BadHarcFile) as caught:
            for line in lines:
                got.append(line)
        return [line for line in got if line.endswith(b"\n")], caught.value.block

    sound, block = before_the_error(harc.open(damaged))
    assert b"".join(sound) == log[: log.rindex(b"\n", 0, block << 16) + 1]
    for threads in (1, 4):
        assert before_the_error(harc.lines(damaged, binary=True, threads=threads))[0] == sound
        assert before_the_error(harc.lines(damaged, "0 INFO", binary=True, threads=threads))[0] == [
            line for line in sound if b"0 INFO" in line
        ]


def test_a_cut_anywhere_is_also_an_eof_error(log):
    readers = [harc.decompress, lambda data: harc.open(io.BytesIO(data)).read(), lambda data: list(harc.lines(io.BytesIO(data)))]
    small, large = harc.compress(log[:300]), harc.compress(log, block_size="64K")
    cuts = [small[:end] for end in range(4, len(small))] + [small + small[:end] for end in range(4, len(small), 7)]
    cases = [(read, cut) for cut in cuts + [large[: len(large) // 2]] for read in readers]
    cases += [(read, small[:end]) for end in range(4) for read in readers[:2]]
    cases += [(readers[2], module.compress(log[:99_999])[:-9]) for module in (gzip, bz2, lzma)]
    for read, cut in cases:
        with pytest.raises(EOFError) as caught:
            read(cut)
        error = pickle.loads(pickle.dumps(caught.value))
        assert isinstance(error, harc.BadHarcFile) and isinstance(error, EOFError)
    with pytest.raises(harc.BadHarcFile) as caught:
        harc.decompress(small[:60] + bytes([small[60] ^ 1]) + small[61:])
    assert not isinstance(caught.value, EOFError)


def test_seeking_stops_at_the_ends_as_in_gzip(log, archive):
    rng = random.Random(4)
    with harc.open(archive) as ours, gzip.open(io.BytesIO(gzip.compress(log, 1))) as theirs:
        for _ in range(60):
            step = (rng.choice([-1, 1]) * rng.choice([0, 1, 99_999, len(log), 1 << 40]), rng.randrange(3))
            assert (ours.seek(*step), ours.read(9), ours.tell()) == (theirs.seek(*step), theirs.read(9), theirs.tell()), step
    with subprocess.Popen(["cat", archive], stdout=subprocess.PIPE) as cat, harc.open(cat.stdout) as file:
        assert file.seek(1 << 40) == file.tell() == len(log)


def test_a_bad_option_leaves_the_file_as_it_was(tmp_path):
    path = tmp_path / "a.harc"
    path.write_bytes(b"old")
    for options in ({"compresslevel": 10}, {"block_size": 1}, {"encoding": "no such"}, {"newline": "x"}):
        with pytest.raises((ValueError, LookupError)):
            harc.open(path, "wt", **options)
    assert path.read_bytes() == b"old"


@pytest.mark.parametrize("mode, line", [("wb", b"a line\n"), ("wt", "a line\n")])
def test_closing_what_a_file_system_opened_stores_it(tmp_path, s3, mode, line):
    import fsspec

    for filesystem, path in [(fsspec.filesystem("file"), f"{tmp_path}/a.harc"), (s3.files, f"logs/closed/{mode}.harc")]:
        for compression in ("harc", "infer"):
            file = filesystem.open(path, mode, compression=compression)
            file.write(line)
            file.close()
            assert harc.decompress(filesystem.cat_file(path)) == b"a line\n"
            filesystem.rm_file(path)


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


def test_an_iterator_made_after_tell_keeps_in_step_with_readline():
    with harc.open(io.BytesIO(harc.compress(b"1\n2\n3\n4\n")), "rt", encoding="utf8") as file:
        start, lines = file.tell(), iter(file)
        file.seek(start)
        assert [file.readline(), next(lines), file.readline(), *lines] == ["1\n", "2\n", "3\n", "4\n"]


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


def test_table_libraries_and_fsspec_read_and_write_it(tmp_path):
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
    through_fsspec = functools.partial(fsspec.filesystem("file").open, compression="harc")
    for opener, mode in itertools.product((harc.open, through_fsspec), ("wb", "wt")):
        with opener(path, mode) as file:
            polars.DataFrame({"a": [1], "b": [2]}).write_csv(file)
            pandas.DataFrame({"a": [3], "b": [4]}).to_csv(file, header=False, index=False)
        assert harc.decompress(path.read_bytes()) == b"a,b\n1,2\n3,4\n"
    with fsspec.open(path, "rt", compression="infer") as file:
        assert next(file) == "a,b\n"


@pytest.mark.parametrize("mode, line", [("b", b"a line\n"), ("t", "a line\n")])
def test_a_method_or_an_iterator_keeps_its_file_open(tmp_path, mode, line):
    import fsspec

    path = tmp_path / "a.harc"
    for opener in (harc.open, functools.partial(fsspec.filesystem("file").open, compression="harc")):
        for name, arguments in [("write", [line]), ("writelines", [[line]]), ("flush", []), ("close", [])]:
            method = getattr(opener(path, "w" + mode), name)
            assert not method.__self__.closed
            method(*arguments)
            del method
            assert harc.decompress(path.read_bytes()) == b"a line\n" * len(arguments)
        opener(path, "w" + mode).write(line)
        for take in (lambda file: file.read, lambda file: file.readline, lambda file: iter(file).__next__):
            read = take(opener(path, "r" + mode))
            assert read() == line
    pickle.Pickler(harc.open(path, "wb")).dump(line)
    assert pickle.Unpickler(harc.open(path)).load() == line


@pytest.mark.parametrize("encoding", ["utf8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", [None, "", "\n", "\r\n"])
def test_text_is_written_as_pythons_own_layer_writes_it(encoding, newline):
    def session(module):
        file = module.open(output := io.BytesIO(), "wt", encoding=encoding, errors="backslashreplace", newline=newline)
        results = [file.write(text) for text in ("", "a\n", "caf\xe9\r\n", "\udc80\n", "\U0001f600" * 20_000)]
        with pytest.raises(TypeError):
            file.write(b"bytes")
        file.reconfigure(encoding="latin1", newline="\r")
        results += [file.write("\xe9\n"), file.tell()]
        file.close()
        with (other := module.open(io.BytesIO(), "wt", encoding=encoding)).detach(), pytest.raises(ValueError, match="detached"):
            other.write("late")
        return results, module.decompress(output.getvalue())

    assert session(harc) == session(gzip)


def test_polars_gets_no_descriptor_through_a_wrapper(tmp_path):
    import polars

    path, text = tmp_path / "a.harc", functools.partial(io.TextIOWrapper, encoding="utf-8")
    for wrap in (text, io.BufferedWriter, lambda file: text(io.BufferedWriter(file))):
        archive = harc.open(path, "wb")
        os.fsync(archive.fileno())
        with wrap(archive) as file:
            polars.DataFrame({"a": [1]}).write_csv(file)
        assert harc.decompress(path.read_bytes()) == b"a\n1\n"


@pytest.mark.parametrize("mode", ["wb", "ab", "wt"])
@pytest.mark.parametrize("step", ["write", "flush", "close"])
def test_a_write_to_the_descriptor_is_an_error_and_a_sync_is_none(tmp_path, mode, step):
    path, data = tmp_path / "a.harc", "a line\n" * 20_000 if mode == "wt" else b"a line\n" * 20_000
    for by_path in (True, False):
        with path.open(mode[0] + "b") as opened:
            file = harc.open(path if by_path else opened, mode, 1, block_size="64K", threads=1)
            for _ in range(2):
                file.write(data)
                os.fsync(file.fileno())
                file.flush()
            os.write(file.fileno(), b"plain")
            with pytest.raises(OSError, match="a.harc: .* fileno"):
                getattr(file, step)(*[data] * (step == "write"))
            # A text layer flushes as it closes, and so meets the failure again.
            with contextlib.suppress(OSError):
                file.close()
