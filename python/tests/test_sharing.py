"""Files beside signals, `fork`, other threads and the exit of Python."""

import io
import random
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import fsspec
import harc
import pytest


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


@pytest.fixture
def alarm():
    """Runs a signal handler once this process has used some more CPU time."""

    def start(seconds, handler):
        signal.signal(signal.SIGPROF, handler)
        signal.setitimer(signal.ITIMER_PROF, seconds)

    yield start
    signal.setitimer(signal.ITIMER_PROF, 0)
    signal.signal(signal.SIGPROF, signal.SIG_DFL)


@pytest.mark.parametrize("mode", ["wb", "wt"])
@pytest.mark.parametrize("output", ["path", "buffered", "fsspec"])
def test_ctrl_c_at_any_moment_keeps_what_write_accepted(tmp_path, log, alarm, mode, output):
    rng, path, text = random.Random(mode + output), tmp_path / "a.harc", log.replace(b"\xff", b"?").replace(b"\xc3\xa9", b"e")
    for size in (70, 70, 5_000, 5_000, 100_000, 100_000, 9 << 20):
        piece, accepted = (text * 5)[:size], 0
        given = piece.decode() if mode == "wt" else piece
        opened = fsspec.filesystem("file").open(path, "wb") if output == "fsspec" else path.open("wb")
        file = harc.open(path if output == "path" else opened, mode, block_size="64K")
        with opened, pytest.raises(KeyboardInterrupt), file:
            alarm(rng.uniform(0.001, 0.03), signal.default_int_handler)
            while True:
                accepted += file.write(given)
        kept = harc.decompress(path.read_bytes())
        assert accepted <= len(kept) <= accepted + size and kept == (piece * (accepted // size + 1))[: len(kept)]


def test_a_signal_handler_may_close_the_file(tmp_path, log, alarm):
    path, accepted = tmp_path / "a.harc", 0
    with pytest.raises(ValueError, match="closed"), harc.open(path, "w", block_size="64K") as file:
        alarm(0.02, lambda *_: file.close())
        while True:
            accepted += file.write(log)
    assert harc.decompress(path.read_bytes()) in (log * (accepted // len(log) + more) for more in (0, 1))


class Interrupted(io.BytesIO):
    """Takes half of its first write, and is then interrupted."""

    def __init__(self, seekable):
        self.writes, self.seekable = 0, lambda: seekable

    def write(self, data):
        self.writes += 1
        if self.writes > 1:
            return super().write(data)
        super().write(data[: len(data) // 2])
        raise KeyboardInterrupt


def test_an_interrupt_inside_a_file_object_is_made_good_or_reported(log):
    for data in (log, b"all of it waits for close\n"):
        output = Interrupted(seekable=True)
        with pytest.raises(KeyboardInterrupt), harc.open(output, "w", block_size="64K") as file:
            file.write(data)
        assert harc.decompress(output.getvalue()) == data
        with pytest.raises(OSError, match="unfinished"), harc.open(Interrupted(seekable=False), "w", block_size="64K") as file:
            file.write(data)


def test_a_child_of_fork_reads_on_and_leaves_its_parents_output_alone(archive, tmp_path):
    script = """if True:
        import harc, os, sys
        whole = harc.open(sys.argv[1]).read()
        reader, writer = harc.open(sys.argv[1]), harc.open(sys.argv[2], "w", block_size=65536)
        start = reader.read(100)
        writer.write(whole)
        child = os.fork()
        assert start + reader.read() == whole and harc.decompress(harc.compress(whole, block_size=65536)) == whole
        if child:
            assert os.waitpid(child, 0)[1] == 0
            writer.write(b"more")
        writer.close()
        assert harc.open(sys.argv[2]).read() == whole + b"more" * bool(child)"""
    result = run(script, archive, tmp_path / "out.harc")
    assert result.returncode == 0, result.stderr


def test_close_in_a_child_succeeds_only_if_the_archive_is_whole(tmp_path):
    script = """if True:
        import harc, os, sys
        os.chdir(sys.argv[1])
        files = [harc.open("binary", "w"), harc.open("text", "wt"), harc.open(open("object", "wb"), "w")]
        for file, line in zip(files, (b"one\\n", "one\\n", b"one\\n")):
            file.write(line)
        if os.fork():
            os._exit(0)
        for step in (lambda: files[1].write("two\\n"), *(file.close for file in files)):
            try:
                print(step())
            except OSError as error:
                print("fork" in str(error))"""
    assert run(script, tmp_path).stdout.split() == ["True", "None", "None", "True"]
    assert [harc.open(tmp_path / name).read() for name in ("binary", "text")] == [b"one\n"] * 2


def test_a_write_that_fails_before_a_fork_is_reported_by_close(tmp_path):
    script = """if True:
        import harc, os, resource, sys
        resource.setrlimit(resource.RLIMIT_FSIZE, (10, 10))
        with harc.open(sys.argv[1], "w") as file:
            file.write(b"one\\n")
            os.fork() or os._exit(0)"""
    assert "a.harc: the archive is unfinished" in run(script, tmp_path / "a.harc").stderr


@pytest.fixture
def in_threads():
    """Runs four threads that take turns often, and gives their results."""
    usual = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    with ThreadPoolExecutor(4) as pool:
        yield lambda work: list(pool.map(work, range(4)))
    sys.setswitchinterval(usual)


@pytest.mark.parametrize("mode", ["wb", "wt"])
def test_threads_that_share_a_writer_lose_nothing(tmp_path, in_threads, mode):
    def write(thread):
        rng = random.Random(thread)
        lines = [f"{thread} {number} {'x' * rng.choices([9, 5_000, 70_000], [200, 9, 1])[0]}\n" for number in range(4_000)]
        for line in lines:
            file.write(line if mode == "wt" else line.encode())
            if rng.random() < 0.002:
                file.flush()
        return lines

    with harc.open(tmp_path / "a.harc", mode, block_size="64K") as file:
        written = in_threads(write)
    assert sorted(harc.lines(tmp_path / "a.harc"), key=lambda line: line[0]) == sum(written, [])


@pytest.mark.parametrize("encoding", [None, "utf8", "latin1"])
def test_threads_that_share_a_reader_get_each_line_once(monkeypatch, in_threads, encoding):
    def read(thread):
        rng, got, lines = random.Random(thread), [], shared if thread % 2 else iter(file)
        steps = [lambda: next(lines, None), file.readline, lambda: file.read(8), lambda: file.readline(8)]
        while line := rng.choices(steps, [500, 500, 1, 1] if len(got) > 4_000 else [1, 1, 0, 0])[0]():
            got.append(int(line))
        return got

    monkeypatch.setattr(harc._reader, "_BUFFER", 1000)
    archive = harc.compress(b"".join(b"%07d\n" % number for number in range(40_000)), block_size="64K")
    with harc.open(io.BytesIO(archive), "rt" if encoding else "rb", encoding=encoding) as file:
        shared = iter(file)
        got = in_threads(read)
    assert sorted(sum(got, [])) == list(range(40_000)) and all(each == sorted(each) for each in got)


def test_files_work_while_python_exits(log, archive, damaged, tmp_path):
    script = """if True:
        import harc, sys, threading
        # A thread that had this module's globals would keep them from being destroyed.
        forever = "while True: sum(1 for _ in harc.open(path)), harc.compress(bytes(9 << 20), 1)"
        threading.Thread(target=exec, args=(forever, {"harc": harc, "path": sys.argv[1]}), daemon=True).start()
        class Late:
            def __init__(self):
                self.file, self.output = harc.open(sys.argv[1]), harc.open(sys.argv[3], "wt")
                self.paths = sys.argv[1:]
            def __del__(self):
                try:
                    for file in (self.file, harc.lines(self.paths[0], binary=True), harc.open(self.paths[1])):
                        print(len(harc.decompress(harc.compress(b"".join(file) * 3))) // 3, file=self.output)
                except OSError as error:
                    print(type(error).__name__, file=self.output)
                self.output.close()
        late = Late()"""
    result = run(script, archive, damaged, tmp_path / "out.harc")
    assert (result.returncode, result.stderr) == (0, "")
    assert harc.open(tmp_path / "out.harc", "rt").read().split() == [str(len(log)), str(len(log)), "BadHarcFile"]


@pytest.mark.parametrize(
    "work",
    [
        "harc.open(Slow('read')).read()",
        "harc.open(Slow('read'), 'rt').readline()",
        "next(iter(harc.open(Slow('read'))))",
        "next(iter(harc.open(Slow('read'), 'rt')))",
        "next(harc.lines(Slow('read')))",
        "harc.open(Slow('write'), 'wb').close()",
        "harc.open(Slow('flush'), 'wt').flush()",
        "list(harc.lines(Slow('warn'), until='2001-01-01'))",
    ],
)
def test_a_daemon_thread_may_be_anywhere_when_python_exits(work):
    thread = """if True:
        import harc, io, time, warnings
        def stall(*_):
            reached.set()
            while True:
                time.sleep(0.001)
        warnings.showwarning = stall
        class Slow(io.BytesIO):
            def __init__(self, method):
                super().__init__(harc.compress(b"2024-05-01T10:00:00Z up"))
                setattr(self, method, stall)
        """
    script = """if True:
        import sys, threading, time
        reached = threading.Event()
        threading.Thread(target=exec, args=(sys.argv[1], {"reached": reached}), daemon=True).start()
        assert reached.wait(60)
        class Late:
            def __del__(self, sleep=time.sleep):
                sleep(0.1)
        late = Late()"""
    result = run(script, thread + work)
    assert (result.returncode, result.stderr) == (0, "")


@pytest.mark.parametrize("buffering", ["0", "-1"])
def test_parent_and_child_both_read_a_file_object(archive, buffering):
    script = """if True:
        import harc, os, sys
        whole, opened = harc.open(sys.argv[1]).read(), open(sys.argv[1], "rb", int(sys.argv[2]))
        file, (done, ending) = harc.open(opened), os.pipe()
        if not os.fork():
            # The position that both share moves all the time.
            os.close(ending), os.set_blocking(done, False)
            while True:
                os.lseek(opened.fileno(), 5, os.SEEK_SET)
                try:
                    os.read(done, 1)
                    sys.exit(file.read() != whole)
                except BlockingIOError:
                    pass
        for _ in range(20):
            assert file.seek(0) == 0 and file.read() == whole
        os.close(ending)
        assert os.wait()[1] == 0"""
    result = run(script, archive, buffering)
    assert result.returncode == 0, result.stderr
