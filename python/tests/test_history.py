"""Flushes, linked blocks and references."""

import gzip
import io
import random

import pytest
from support import table

import padic_zip


def flushed_after_each_line(module, text):
    packed = io.BytesIO()
    with module.open(packed, "wb") as file:
        for line in text.splitlines(keepends=True):
            file.write(line)
            file.flush()
    return packed.getvalue()


def test_a_flush_after_each_line_costs_about_what_it_does_with_gzip():
    text = table(3000)
    packed = flushed_after_each_line(padic_zip, text)
    assert len(packed) < 1.2 * len(flushed_after_each_line(gzip, text))
    with padic_zip.open(io.BytesIO(packed)) as file:
        file.seek(-999, io.SEEK_END)
        assert file.read() == text[-999:]


def test_blocks_are_linked_unless_they_are_independent():
    original = random.Random(1).randbytes(3 << 20) * 3
    packed = padic_zip.compress(original)
    assert len(packed) < 3.1 * 2**20 < len(padic_zip.compress(original, independent=True)) / 2
    with padic_zip.open(io.BytesIO(packed)) as file:
        file.seek(-999, io.SEEK_END)
        assert file.read() == original[-999:]


@pytest.mark.parametrize("given_as", [str, lambda path: path, lambda path: path.read_bytes()])
def test_a_reference_is_a_path_or_bytes(tmp_path, original, given_as):
    (tmp_path / "old.csv").write_bytes(original)
    old, new = given_as(tmp_path / "old.csv"), original.replace(b"\n4242,", b"\nchanged,")
    with padic_zip.open(tmp_path / "new.pz", "wb", patch_from=old) as file:
        file.write(new)
    patch = (tmp_path / "new.pz").read_bytes()
    assert len(patch) < 200
    assert patch == padic_zip.compress(new, patch_from=old)
    assert padic_zip.decompress(patch, patch_from=old) == new
    with padic_zip.open(tmp_path / "new.pz", patch_from=old) as file:
        file.seek(-999, io.SEEK_END)
        assert file.read() == new[-999:]


def test_a_missing_or_wrong_reference_is_named(tmp_path):
    patch = padic_zip.compress(b"new", patch_from=b"the old one")
    for wrong in (None, b"another one"):
        with pytest.raises(padic_zip.WrongReference, match="11 bytes"):
            padic_zip.decompress(patch, patch_from=wrong)
    with pytest.raises(FileNotFoundError, match="absent"):
        padic_zip.open(tmp_path / "new.pz", "wb", patch_from=tmp_path / "absent")
    assert not list(tmp_path.iterdir())


def test_the_reference_is_never_overwritten(path, packed):
    with pytest.raises(ValueError, match="both the output and patch_from"):
        padic_zip.open(path, "wb", patch_from=path)
    assert path.read_bytes() == packed
