import errno
import io
import pickle
import random

import pytest
from support import BLOCK, ROOT, table

import padic_zip
from padic_zip import BadPzipFile, LimitError

NEWER = ROOT / "tests/golden/unsupported-version.pz"


@pytest.mark.parametrize(
    ("spoil", "error", "cause"),
    [
        (lambda packed: b"", EOFError, "unexpected end of file at offset 0"),
        (lambda packed: packed[:5000], EOFError, "unexpected end of file at offset 5000"),
        (lambda packed: b"\x1f\x8b\x08" + packed, BadPzipFile, "not in pzip format"),
        (lambda packed: packed[:99] + packed[100:], BadPzipFile, "damaged frame at offset 0: its"),
        (lambda packed: NEWER.read_bytes(), BadPzipFile, "made by a newer pzip"),
        (lambda packed: packed + b"more", BadPzipFile, "trailing garbage at offset"),
    ],
)
def test_an_error_names_the_file_and_the_cause(path, packed, spoil, error, cause):
    path.write_bytes(spoil(packed))
    with pytest.raises(error, match=f"^{cause}"):
        padic_zip.decompress(spoil(packed))
    with padic_zip.open(path, "rt") as file, pytest.raises(error, match=cause) as raised:
        file.read()
    assert str(raised.value).startswith(repr(str(path)))
    # As when it comes back from a worker.
    assert repr(pickle.loads(pickle.dumps(raised.value))) == repr(raised.value)


def test_no_cut_and_no_flipped_bit_goes_unnoticed():
    packed, rng = padic_zip.compress(table(300), block_size=4096), random.Random(1)
    for place in range(len(packed)):
        with pytest.raises(EOFError):
            padic_zip.decompress(packed[:place])
        flipped = bytearray(packed)
        flipped[place] ^= 1 << rng.randrange(8)
        with pytest.raises((BadPzipFile, EOFError)):
            padic_zip.decompress(flipped)


def test_the_lines_before_a_cut_come_first(original, packed):
    lines = []
    with pytest.raises(EOFError):
        lines.extend(padic_zip.open(io.BytesIO(packed[:-1])))
    intact = original[: len(original) // BLOCK * BLOCK]
    assert lines == intact.splitlines(keepends=True)[:-1]


def test_limits_refuse_what_exceeds_them_and_no_more(original, packed, path):
    assert (
        padic_zip.decompress(packed, output_limit=len(original), memory_limit=32 << 20) == original
    )
    with pytest.raises(LimitError, match="exceeds the limit"):
        padic_zip.decompress(packed, output_limit=len(original) - 1)
    with padic_zip.open(path, output_limit=BLOCK) as file:
        assert file.read(BLOCK) == original[:BLOCK]
        with pytest.raises(OSError, match=f"limit of {BLOCK} bytes"):
            file.read(1)
    with pytest.raises(LimitError, match="MiB of memory"):
        padic_zip.decompress(packed, memory_limit=BLOCK)
    with pytest.raises(LimitError, match="MiB of memory"):
        padic_zip.compress(original, memory_limit=1 << 20)


def test_an_exception_of_the_source_comes_through_at_once(original, packed):
    class Flaky(io.BytesIO):
        fails_from = len(packed) // 2

        def read1(self, size):
            if self.tell() >= self.fails_from:
                self.fails_from = len(packed) + 1
                raise LookupError("the source's own")
            return super().read1(size)

    with padic_zip.open(Flaky(packed)) as file:
        with pytest.raises(LookupError, match="the source's own"):
            file.read()
        file.seek(0)
        assert file.read() == original


def test_a_source_that_fails_while_the_end_is_sought_is_not_read_from_where_it_is(original, packed):
    class Stuck(io.BytesIO):
        is_stuck = True

        def seek(self, offset, whence):
            if self.is_stuck and self.tell() > len(packed) // 2:
                raise TimeoutError
            return super().seek(offset, whence)

    source = Stuck(packed)
    with padic_zip.open(source) as file:
        assert file.read(BLOCK) == original[:BLOCK]
        with pytest.raises(TimeoutError):
            file.seek(0, 2)
        source.is_stuck = False
        with pytest.raises(OSError, match="earlier error"):
            file.read(BLOCK * 9)
        file.seek(0)
        assert file.read() == original


def test_a_failed_write_is_raised_again_on_closing(original):
    class Full(io.BytesIO):
        def write(self, data):
            raise OSError(errno.ENOSPC, "full")

    file = padic_zip.open(Full(), "wb", block_size=BLOCK)
    for step in lambda: file.write(original), lambda: file.write(b""), file.close:
        with pytest.raises(OSError, match="full") as raised:
            step()
        assert raised.value.errno == errno.ENOSPC
    assert file.closed
