"""What a user of the gzip module expects."""

import array
import gzip
import io
import os
import pickle
import tarfile
import tomllib
from pathlib import Path

import numpy as np
import pytest
from support import BLOCK, ROOT, table

import padic_zip


def test_the_version_is_the_crates():
    manifest = tomllib.loads((ROOT / "Cargo.toml").read_text())
    assert padic_zip.__version__ == manifest["package"]["version"]


def test_each_level_round_trips_and_the_higher_ones_pack_better():
    data = table(3000)
    packed = [padic_zip.compress(data, level) for level in range(10)]
    packed.append(padic_zip.compress(data, extreme=True))
    assert all(padic_zip.decompress(one) == data for one in packed)
    assert len(packed[0]) > len(packed[1]) > len(packed[6]) >= len(packed[10])
    assert packed[10] != packed[9]
    assert padic_zip.compress(data) == packed[6]


@pytest.mark.parametrize(
    "data",
    [
        b"",
        bytearray(b"abc"),
        memoryview(b"abcdef")[::2],
        array.array("d", range(9)),
        np.arange(12).reshape(3, 4).T,
        np.zeros((0, 3)),
    ],
)
def test_any_buffer_is_taken_as_its_bytes(data):
    expected, sink = memoryview(data).tobytes(), io.BytesIO()
    assert padic_zip.decompress(bytearray(padic_zip.compress(data))) == expected
    with padic_zip.open(sink, "wb") as file:
        assert file.write(data) == file.tell() == len(expected)
    assert padic_zip.decompress(sink.getvalue()) == expected


def test_the_bytes_depend_on_neither_threads_nor_the_sizes_of_writes(original, packed):
    sink = io.BytesIO()
    with padic_zip.open(sink, "w", threads=1, block_size=BLOCK) as file:
        file.writelines(original.splitlines(keepends=True))
    assert sink.getvalue() == packed


@pytest.mark.parametrize("as_path", [Path, str, os.fsencode])
def test_paths_are_written_appended_to_and_not_overwritten_by_x(tmp_path, as_path):
    path = as_path(tmp_path / "caf\udce9 %s.pz")
    for mode, data in ("xb", b"gone"), ("w", b"one\n"), ("ab", b"two\n"), ("a", b""):
        with padic_zip.open(path, mode) as file:
            file.write(data)
    with pytest.raises(FileExistsError):
        padic_zip.open(path, "xt")
    with padic_zip.open(path) as file:
        assert (file.name, file.peek(1)[:1]) == (os.fspath(path), b"o")
        assert list(file) == [b"one\n", b"two\n"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", [None, "", "\r\n"])
def test_text_is_as_with_gzip(encoding, newline):
    def written_and_read(module):
        sink, options = (
            io.BytesIO(),
            {"encoding": encoding, "errors": "replace", "newline": newline},
        )
        with module.open(sink, "wt", **options) as file:
            file.write("Århus\nŁódź\r\nend\r")
        with module.open(io.BytesIO(sink.getvalue()), "rt", **options) as file:
            first, place, rest = file.readline(), file.tell(), file.read()
            file.seek(place)
            return module.decompress(sink.getvalue()), first, rest, file.readlines()

    assert written_and_read(padic_zip) == written_and_read(gzip)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"mode": "wbt"}, ValueError, "invalid mode"),
        ({"mode": "w+"}, ValueError, "invalid mode"),
        ({"encoding": "utf-8"}, ValueError, "takes no encoding"),
        ({"mode": "wt", "encoding": "utf-9"}, LookupError, "utf-9"),
        ({"mode": "wt", "newline": "x"}, ValueError, "newline"),
        ({"compresslevel": 10}, ValueError, "from 0 to 9"),
        ({"compresslevel": "9"}, TypeError, "integer"),
        ({"threads": -1}, ValueError, "threads"),
        ({"memory_limit": 1 << 70}, ValueError, "memory_limit"),
        ({"block_size": 9}, ValueError, "from 4K to 256M"),
        ({"level": 9}, TypeError, "level"),
    ],
)
def test_a_wrong_argument_leaves_the_old_file(path, packed, options, error, message):
    with pytest.raises(error, match=message):
        padic_zip.open(path, **{"mode": "wb"} | options)
    assert path.read_bytes() == packed


def test_what_is_no_binary_file_is_refused():
    with pytest.raises(TypeError, match="path"):
        padic_zip.open(3)
    with pytest.raises(TypeError, match="binary mode"):
        padic_zip.open(io.StringIO("text")).read()
    with pytest.raises(TypeError, match="bytes-like"):
        padic_zip.compress("text")


def test_a_file_object_is_used_from_where_it_stands_and_left_open():
    stored = io.BytesIO()
    stored.write(b"head")
    with padic_zip.open(stored, "wb") as writer:
        writer.write(b"a")
        writer.seek(3)
        writer.write(b"b")
        with pytest.raises(OSError, match="backwards"):
            writer.seek(0)
    stored.seek(4)
    with padic_zip.open(stored) as reader:
        assert reader.read() == b"a\0\0b"
    assert not stored.closed
    for late in reader.read, reader.tell, writer.flush, writer.tell, lambda: writer.write(b""):
        with pytest.raises(ValueError, match="closed"):
            late()


def test_a_file_object_needs_only_write_or_read(original):
    class Bare:
        data = b""

        def write(self, data):
            self.data += data

        def read(self, size):
            first, self.data = self.data[: min(size, 999)], self.data[min(size, 999) :]
            return first

    class Trickle(io.RawIOBase):
        def write(self, data):
            bare.write(data[:1000])
            return min(len(data), 1000)

    bare = Bare()
    for sink in bare, Trickle():
        with padic_zip.open(sink, "wb") as file:
            file.write(original[:99_000])
        with padic_zip.open(bare) as file:
            assert not file.seekable()
            assert (file.read(), file.tell()) == (original[:99_000], 99_000)


def test_a_flushed_line_comes_through_a_pipe_at_once():
    source, sink = os.pipe()
    with open(source, "rb") as source, open(sink, "wb") as sink:
        with padic_zip.open(sink, "wt") as writer, padic_zip.open(source, "rt") as reader:
            for line in "one\n", "two\n":
                print(line, end="", file=writer, flush=True)
                assert reader.readline() == line


def test_tarfile_pickle_and_numpy_work_through_it(tmp_path):
    path, numbers = tmp_path / "file.pz", np.arange(100_000)
    for save, load in (np.save, np.load), (lambda file, it: pickle.dump(it, file, 5), pickle.load):
        with padic_zip.open(path, "wb") as file:
            save(file, numbers)
        with padic_zip.open(path) as file:
            assert (load(file) == numbers).all()
    with padic_zip.open(path, "wb") as file, tarfile.open(fileobj=file, mode="w") as archive:
        archive.add(__file__, "member")
    with padic_zip.open(path) as file, tarfile.open(fileobj=file) as archive:
        assert archive.extractfile("member").read() == Path(__file__).read_bytes()
