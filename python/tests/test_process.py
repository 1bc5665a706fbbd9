"""Living in a Python process: the GIL, threads, signals, forks, memory and the exit."""

import io
import os
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import BLOCK, run_python, table

import padic_zip


@pytest.fixture(scope="module")
def slow():
    """Random words, and their one block of the slowest engine."""
    data = table(20_000).translate(bytes.maketrans(b"0123456789,.\n", b"etaoinshrd   "))
    return data, padic_zip.compress(data, extreme=True)


@pytest.fixture(autouse=True)
def heed_ctrl_c():
    """A process that is started in the background ignores it."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def meanwhile(action, work):
    """Has another thread do `action` as soon as `work` gives up the GIL of its own accord."""
    may_act, interval = threading.Event(), sys.getswitchinterval()
    thread = threading.Thread(target=lambda: may_act.wait() and action())
    sys.setswitchinterval(1000)
    try:
        thread.start()
        may_act.set()
        return work()
    finally:
        sys.setswitchinterval(interval)
        thread.join()


def press_ctrl_c():
    os.kill(os.getpid(), signal.SIGINT)


@pytest.mark.parametrize(
    ("function", "which"), [(padic_zip.compress, 0), (padic_zip.decompress, 1)]
)
def test_other_threads_run_while_a_block_is_coded(slow, function, which):
    events = []
    meanwhile(lambda: events.append("other"), lambda: events.append(len(function(slow[which]))))
    assert events[0] == "other"


@pytest.mark.parametrize("threads", [1, 2])
def test_a_signal_is_handled_in_the_midst_of_unpacking_a_block(slow, threads):
    class Source(io.BytesIO):
        def read1(self, size):
            signal.setitimer(signal.ITIMER_REAL, 0.02)
            return super().read1(size)

    def handle(*_):
        # The decoder is taken for as long as the native call lasts.
        with pytest.raises(RuntimeError, match="borrowed"):
            file.raw.decoder.landmarks()
        raise KeyboardInterrupt

    file, before = (
        padic_zip.open(Source(slow[1]), threads=threads),
        signal.signal(signal.SIGALRM, handle),
    )
    try:
        with pytest.raises(KeyboardInterrupt):
            file.read()
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)


def test_ctrl_c_ends_compress_and_decompress(slow):
    for work in lambda: padic_zip.compress(slow[0] * 9), lambda: padic_zip.decompress(slow[1]):
        with pytest.raises(KeyboardInterrupt):
            meanwhile(press_ctrl_c, work)


def test_ctrl_c_in_a_write_leaves_a_whole_file_of_what_went_before(original, monkeypatch):
    monkeypatch.setattr("padic_zip._writer.GRACE", 600)
    sink = io.BytesIO()
    with padic_zip.open(sink, "wb", block_size=BLOCK) as file:
        file.write(b"before\n")
        with pytest.raises(KeyboardInterrupt):
            meanwhile(press_ctrl_c, lambda: file.write(original * 9))
    written = padic_zip.decompress(sink.getvalue())
    assert 7 < len(written) < 9 * len(original)
    assert (b"before\n" + original * 9).startswith(written)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_block_that_outlasts_the_grace_is_given_up_and_the_file_is_cut(
    slow, monkeypatch, threads
):
    monkeypatch.setattr("padic_zip._writer.GRACE", 0)
    sink = io.BytesIO()
    file = padic_zip.open(sink, "wb", extreme=True, threads=threads)
    file.write(b"flushed")
    file.flush()
    flushed = sink.getvalue()
    file.write(slow[0])
    with pytest.raises(KeyboardInterrupt):
        meanwhile(press_ctrl_c, file.close)
    assert sink.getvalue() == flushed
    reader = padic_zip.open(io.BytesIO(flushed))
    assert reader.read(7) == b"flushed"
    with pytest.raises(EOFError):
        reader.read()


def test_threads_may_share_a_file(original):
    lines, sink = original.splitlines(keepends=True)[:50_000], io.BytesIO()
    with ThreadPoolExecutor(4) as pool:
        with padic_zip.open(sink, "wb", block_size=BLOCK) as file:
            list(pool.map(file.writelines, [lines[start::4] for start in range(4)]))
        with padic_zip.open(io.BytesIO(sink.getvalue())) as file:
            pieces = pool.map(lambda _: list(iter(lambda: file.read(9999), b"")), range(4))
            assert sum(len(piece) for some in pieces for piece in some) == sum(map(len, lines))
    assert sorted(padic_zip.decompress(sink.getvalue()).splitlines(keepends=True)) == sorted(lines)


def test_a_file_that_is_left_open_is_completed_at_the_exit(tmp_path):
    code = """
        import sys, padic_zip
        file = padic_zip.open(sys.argv[1], "wt", block_size=100_000)
        file.write("line\\n" * 50_000)
        file.write("end")
    """
    run_python(code, tmp_path / "left.pz")
    assert padic_zip.decompress((tmp_path / "left.pz").read_bytes()) == b"line\n" * 50_000 + b"end"


def test_a_forked_child_can_work_but_not_go_on_with_its_parents_file(path, original):
    code = """
        import os, sys, warnings, padic_zip
        warnings.simplefilter("ignore", DeprecationWarning)
        inherited = padic_zip.open(sys.argv[1], threads=2)
        inherited.read(1 << 20)
        padic_zip.compress(bytes(1 << 20), threads=2, block_size=1 << 16)
        if os.fork():
            sys.exit(os.wait()[1])
        print(len(padic_zip.open(sys.argv[1], threads=2).read()))
        try:
            inherited.read()
        except OSError as error:
            print(error)
    """
    length, error = run_python(code, path).splitlines()
    assert int(length) == len(original)
    assert "open it again" in error


def test_memory_does_not_grow_with_the_file(tmp_path):
    code = """
        import random, sys, padic_zip, psutil
        chunk, process, used = random.Random(1).randbytes(1 << 16) * 16, psutil.Process(), []
        with padic_zip.open(sys.argv[1], "wb", 1, threads=2) as file:
            for _ in range(500):
                file.write(chunk)
                used.append(process.memory_info().rss)
        with padic_zip.open(sys.argv[1], threads=2) as file:
            while file.read(len(chunk)):
                used.append(process.memory_info().rss)
        print(len(used), max(used) - used[0] >> 20)
    """
    steps, growth = map(int, run_python(code, tmp_path / "long.pz").split())
    assert steps == 1000
    assert growth < 80


@pytest.mark.parametrize("work", ["open(Slow()).read()", "open(Slow(), 'wb').flush()"])
@pytest.mark.parametrize("wait", ["time.sleep(0.001)", "sum(range(999))"])
def test_a_daemon_thread_in_its_file_object_does_not_abort_the_exit(work, wait):
    code = f"""
        import sys, threading, time, types
        from padic_zip import open

        is_inside = threading.Event()

        class Slow:
            def read(self, _=None):
                is_inside.set()
                while True:
                    {wait}
            write = flush = read

        class SlowToEnd:
            def __del__(self, sleep=time.sleep):
                sleep(0.2)

        sys.modules["slow"] = types.ModuleType("slow")
        sys.modules["slow"].it = SlowToEnd()
        threading.Thread(target=lambda: {work}, daemon=True).start()
        print(is_inside.wait(60))
    """
    assert run_python(code) == "True"
