import io
import random

import pytest
from support import BLOCK, Counted

import padic_zip


@pytest.mark.parametrize("threads", [1, 3])
def test_any_series_of_steps_matches_the_original(original, threads):
    pieces = original[:70], b"", original[70:]
    packed = b"".join(padic_zip.compress(piece, 1, block_size=BLOCK // 2) for piece in pieces)
    file, plain = padic_zip.open(io.BytesIO(packed), threads=threads), io.BytesIO(original)
    rng = random.Random(threads)
    for _ in range(600):
        distance = rng.randrange(len(original) + BLOCK) >> rng.randrange(20)
        name, *arguments = rng.choice(
            [
                ("seek", distance),
                ("seek", rng.choice([-1, 1]) * distance, 1),
                ("seek", 9 - distance, 2),
                ("read", distance // 4),
                ("readline",),
            ]
        )
        assert getattr(file, name)(*arguments) == getattr(plain, name)(*arguments)
        assert file.tell() == plain.tell()
    with pytest.raises(ValueError, match="negative"):
        file.seek(-1)


@pytest.mark.parametrize("start", [0, 9 * BLOCK, 19 * BLOCK + 7])
def test_a_short_read_takes_one_frame(original, packed, start):
    source = Counted(packed)
    with padic_zip.open(source, threads=4) as file:
        file.seek(start)
        assert file.read(100) == original[start : start + 100]
    frame = len(packed) * BLOCK / len(original)
    assert 0.9 * frame < source.taken < 2.5 * frame


def test_frames_that_are_not_needed_may_be_damaged_or_cut(original, packed):
    spoiled = bytearray(packed[:-9])
    spoiled[999] ^= 1
    with padic_zip.open(io.BytesIO(spoiled)) as file:
        with pytest.raises(padic_zip.BadPzipFile):
            file.read(1)
        with pytest.raises(OSError, match="after an error"):
            file.read(1)
        file.seek(BLOCK)
        with pytest.raises(EOFError):
            file.seek(0, 2)
        assert file.read(9 * BLOCK) == original[BLOCK : 10 * BLOCK]
