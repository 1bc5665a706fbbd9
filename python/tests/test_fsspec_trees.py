"""Listing, copying, moving and removing, beginning with fsspec's own suite for file systems."""

import os
import uuid

import fsspec
import pytest
from fsspec.tests import abstract

import padic_zip


class TestAsFsspecRequires(
    abstract.AbstractCopyTests,
    abstract.AbstractGetTests,
    abstract.AbstractOpenTests,
    abstract.AbstractPipeTests,
    abstract.AbstractPutTests,
    abstract.AbstractFixtures,
):
    @pytest.fixture(params=["file", "memory"])
    def fs(self, request):
        # The suite writes into directories that it has not made.
        store = fsspec.filesystem(request.param, auto_mkdir=True)
        return fsspec.filesystem("pz", fs=store, compresslevel=1)

    @pytest.fixture
    def fs_path(self, fs, tmp_path):
        path = f"{tmp_path}/{uuid.uuid4().hex}"
        fs.mkdir(path)
        return path


@pytest.fixture
def files(tmp_path, monkeypatch):
    """A file system whose working directory holds d/a.pz and d/sub/b.pz."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "d/sub").mkdir(parents=True)
    (tmp_path / "d/a.pz").write_bytes(padic_zip.compress(b"a"))
    (tmp_path / "d/sub/b.pz").write_bytes(padic_zip.compress(b"b"))
    return fsspec.filesystem("pz")


def stored():
    """The files under the working directory."""
    return sorted(f"{root}/{name}"[2:] for root, _, names in os.walk(".") for name in names)


def test_paths_may_be_relative_or_urls_or_the_root(files, tmp_path):
    assert files.cat("d/a") == b"a"
    assert files.cat("d/*") == {f"{tmp_path}/d/a": b"a"}
    files.get("d", "out", recursive=True)
    assert (tmp_path / "out/sub/b").read_bytes() == b"b"
    files.makedirs(f"pz://{tmp_path}/x/y")
    files.rmdir("pz://x/y")
    assert os.listdir("x") == []
    assert f"/{tmp_path.parts[1]}" in files.ls("/", detail=False)


@pytest.mark.parametrize(
    ("source", "target", "expected"),
    [
        ("d/a", "c", ["c.pz", "d/sub/b.pz"]),
        ("d/a.pz", "d/sub", ["d/sub/a.pz", "d/sub/b.pz"]),
        ("d/a", "d/a.pz", ["d/a.pz", "d/sub/b.pz"]),
        ("d/a", "d", ["d/a.pz", "d/sub/b.pz"]),
        ("d", "e", ["e/a.pz", "e/sub/b.pz"]),
        ("d/*", "e/", ["e/a.pz", "e/sub/b.pz"]),
        ("d/*.pz", "e/", ["d/sub/b.pz", "e/a.pz"]),
        (["d/a", "d/sub/b"], ["x", "y"], ["x.pz", "y.pz"]),
    ],
)
def test_moving_loses_nothing(files, source, target, expected):
    files.mv(source, target, recursive=True)
    assert stored() == expected
    assert sorted(map(files.cat_file, expected)) == [b"a", b"b"]


def test_a_listed_name_is_never_taken_for_a_pattern(tmp_path):
    files = fsspec.filesystem("pz", target_protocol="memory")
    files.pipe({f"{tmp_path}/a[1]x": b"odd", f"{tmp_path}/a1x": b"other"})
    files.mv(f"{tmp_path}/a?1*", f"{tmp_path}/moved/")
    assert files.cat(f"{tmp_path}/**") == {
        f"{tmp_path}/a1x": b"other",
        f"{tmp_path}/moved/a[1]x": b"odd",
    }


def test_a_directory_is_removed_only_recursively(files):
    with pytest.raises(IsADirectoryError):
        files.rm("d")
    files.rm("d/*.pz", recursive=True)
    assert stored() == ["d/sub/b.pz"]
    files.rm("d", recursive=True)
    assert os.listdir() == []


def test_a_file_that_is_not_listed_is_never_removed(files, tmp_path):
    (tmp_path / "d/a").write_text("plain")
    files.rm("d/a")
    for change in files.rm, files.rm_file, lambda path: files.mv(path, "e"):
        with pytest.raises(FileNotFoundError):
            change("d/a.pz")
    with pytest.raises(OSError, match="not empty"):
        files.rm("d", recursive=True)
    assert stored() == ["d/a"]


def test_removing_follows_no_link(files):
    os.symlink("d", "link")
    files.rm("link", recursive=True)
    assert os.listdir() == ["d"]
    assert stored() == ["d/a.pz", "d/sub/b.pz"]


def test_a_mapper_can_delete_and_be_cleared(files):
    mapper = fsspec.get_mapper("pz::file://d")
    del mapper["a"]
    assert dict(mapper) == {"sub/b": b"b"}
    mapper.clear()
    assert stored() == []
