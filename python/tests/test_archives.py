"""`register`: the format in `tarfile` and `shutil`."""

import io
import os
import pwd
import shutil
import tarfile

import pytest
from support import run_python

import padic_zip


@pytest.fixture(autouse=True)
def tree(tmp_path, monkeypatch, original):
    padic_zip.register()
    monkeypatch.chdir(tmp_path)
    (tmp_path / "d").mkdir()
    (tmp_path / "d/large").write_bytes(original)
    (tmp_path / "d/small").write_bytes(b"small")


def test_importing_alone_registers_nothing():
    code = """
        import shutil, tarfile, padic_zip, padic_zip.fsspec
        print("pz" in tarfile.TarFile.OPEN_METH, "pztar" in str(shutil.get_archive_formats()))
    """
    assert run_python(code) == "False False"


@pytest.mark.parametrize("mode", ["r", "r:*", "r:pz"])
def test_tarfile_writes_and_reads_in_any_order(mode, original):
    with tarfile.open("d.tpz", "w:pz", compresslevel=1, block_size=1 << 16) as archive:
        archive.add("d")
    with pytest.raises(FileExistsError):
        tarfile.open("d.tpz", "x:pz")
    with open("d.tpz", "rb") as file:
        for source in {"name": "d.tpz"}, {"fileobj": file}:
            with tarfile.open(mode=mode, **source) as archive:
                assert archive.extractfile("d/small").read() == b"small"
                assert archive.extractfile("d/large").read() == original
        assert not file.closed


@pytest.mark.parametrize("mode", ["w", "w:gz", "w:xz"])
def test_other_formats_are_still_recognised(mode):
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode=mode) as archive:
        archive.add("d/small")
    file.seek(0)
    with tarfile.open(fileobj=file) as archive:
        assert archive.getnames() == ["d/small"]


@pytest.mark.parametrize("contents", [b"", b"text", padic_zip.compress(b"no tar")])
def test_what_is_no_archive_gives_each_modules_own_error(tmp_path, contents):
    (tmp_path / "bad.tpz").write_bytes(contents)
    with pytest.raises(tarfile.ReadError):
        tarfile.open("bad.tpz", "r:pz")
    with pytest.raises(shutil.ReadError):
        shutil.unpack_archive("bad.tpz")


def test_shutil_makes_and_unpacks_archives(tmp_path, original):
    owner = pwd.getpwnam("nobody")
    name = shutil.make_archive("new/d", "pztar", root_dir="d", owner=owner.pw_name)
    assert name == str(tmp_path / "new/d.tar.pz")
    with tarfile.open(name) as archive:
        assert {member.uid for member in archive} == {owner.pw_uid}
    shutil.unpack_archive(name, "out", filter="data")
    assert (tmp_path / "out/large").read_bytes() == original
    assert shutil.make_archive("dry", "pztar", dry_run=True) == "dry.tar.pz"
    assert not os.path.exists("dry.tar.pz")


def test_a_cut_archive_is_an_error(tmp_path):
    with tarfile.open("d.tpz", "w:pz", block_size=1 << 16) as archive:
        archive.add("d")
    os.truncate("d.tpz", os.path.getsize("d.tpz") // 2)
    with pytest.raises(EOFError, match=r"d\.tpz"):
        shutil.unpack_archive("d.tpz", "out", filter="data")
