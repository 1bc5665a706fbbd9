"""pzip for fsspec, and so for pandas and Dask.

`pz::` in front of a URL needs no import. Importing this module also registers the codec "pz".
"""

import errno
import functools
import os
import posixpath
from glob import escape, has_magic
from typing import Any

import fsspec
from fsspec.compression import register_compression
from fsspec.implementations.chained import ChainedFileSystem
from fsspec.utils import stringify_path, tokenize

from . import _landmarks
from ._native import MAGIC
from ._options import Options, take_options
from ._reader import PzipReader, RawReader
from ._store_files import Reader, ReadStoreFile, StoreFile, Writer
from ._stored import StoredFile
from ._writer import PzipWriter

__all__ = ["PzipFileSystem"]

_SUFFIX = ".pz"


class PzipFileSystem(ChainedFileSystem):  # type: ignore[misc]
    """Presents the .pz files of an underlying file system (the store) as seekable, plain files.

    Files are listed without ".pz", since Dask will not split a file whose name suggests that it
    is compressed. Names with the suffix are accepted too.

    The store is `fs`, or is made from `target_protocol` and `target_options`, as fsspec does for a
    chained URL, whose path it passes as `fo`. Other keywords are those of `padic_zip.open`.
    """

    protocol = "pz"
    # A cached instance would keep its store, which for an archive holds an open file. Stores that
    # can be cached are cached by fsspec anyway.
    cachable = False

    def __init__(
        self,
        fo: str | None = None,
        target_protocol: str | None = None,
        target_options: dict[str, Any] | None = None,
        fs: fsspec.AbstractFileSystem | None = None,
        **options: Any,
    ) -> None:
        self._options = Options(**take_options(options))
        super().__init__(**options)
        # If this attribute were named `fs`, fsspec would open the files of a caching store
        # directly, bypassing this file system.
        self.store = fs or fsspec.filesystem(target_protocol or "file", **target_options or {})
        self._url_path = fo
        self._url_fingerprint = ""
        # fsspec compares stripped paths with listed ones, so an instance must spell them as its
        # store does. A bound method would make a reference cycle, and keep an archive open.
        self._strip_protocol = functools.partial(_normalised, self.store)  # type: ignore[method-assign]

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickles the seek index of the URL's file too, so a worker reads only its own frames."""
        fingerprint = self._url_fingerprint
        return *super().__reduce__(), (fingerprint, _landmarks.recall(fingerprint))

    def __setstate__(self, state: tuple[str, _landmarks.Landmarks]) -> None:
        self._url_fingerprint = state[0]
        _landmarks.remember(*state)

    @classmethod
    def _strip_protocol(cls, path: Any) -> Any:
        if isinstance(path, list):
            return [cls._strip_protocol(one) for one in path]
        return _shown(_without_protocol(path))

    def _stored_path(self, path: str, *, is_new: bool = False) -> str:
        """Returns the store's path for `path`, with or without ".pz".

        The form that the URL uses is tried first.
        """
        plain = _shown(self._strip_protocol(path))
        packed = plain if plain.endswith(_SUFFIX) else plain + _SUFFIX
        first, second = (plain, packed) if plain == self._url_path else (packed, plain)
        if is_new or packed == self._url_path or self.store.exists(first):
            return first
        return second if self.store.exists(second) else first

    def _own_path(self, path: str) -> str:
        """Like `_stored_path`, for a file to change. Only a URL can name a plain file."""
        stored_path = self._stored_path(path)
        if stored_path.endswith(_SUFFIX) or stored_path == self._url_path:
            return stored_path
        is_packed = (
            self.store.isfile(stored_path) and self.store.head(stored_path, len(MAGIC)) == MAGIC
        )
        return stored_path if is_packed else stored_path + _SUFFIX

    def _open(
        self,
        path: str,
        mode: str = "rb",
        block_size: int | None = None,
        autocommit: bool = True,
        cache_options: dict[str, Any] | None = None,
        **kwargs: Any,
    ) -> PzipReader | PzipWriter:
        if mode == "rb":
            stored_path = self._stored_path(path)
            return self._open_reader(stored_path, self.store.info(stored_path))
        if mode not in ("wb", "ab", "xb"):
            raise ValueError(f"invalid mode: {mode!r}")
        if not autocommit:
            raise NotImplementedError("a .pz file cannot be written in a transaction")
        options = self._options.for_writing()
        stored_path = self._stored_path(path, is_new=True) if mode == "wb" else self._own_path(path)
        file = self.store.open(stored_path, mode, block_size=block_size, **kwargs)
        return Writer(StoreFile(self.store, stored_path, file), options)

    def _open_reader(self, stored_path: str, details: dict[str, Any]) -> Reader:
        if details["type"] == "directory":
            raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), stored_path)
        # The store's `ukey` is unsuitable: over HTTP it depends on the URL alone.
        fingerprint = tokenize(
            self.store.protocol, self.store.storage_options, stored_path, details
        )
        if self._url_path in (stored_path, _shown(stored_path)):
            self._url_fingerprint = fingerprint
        return Reader(RawReader(ReadStoreFile(self.store, stored_path), self._options), fingerprint)

    def info(self, path: str, **kwargs: Any) -> dict[str, Any]:
        """Returns the store's details with the uncompressed size, read from the frame headers."""
        stored_path = self._stored_path(path)
        details = self.store.info(stored_path, **kwargs)
        if details["type"] == "directory":
            return dict(details)
        with self._open_reader(stored_path, details) as reader:
            return _shown_details(details) | {"size": reader.size}

    def ls(self, path: str, detail: bool = True, **kwargs: Any) -> list[Any]:
        """Lists directories and .pz files. No file is opened, so the sizes are None."""
        entries = self.store.ls(self._stored_path(path), detail=True, **kwargs)
        shown = [
            _shown_details(entry)
            for entry in entries
            if entry["type"] == "directory" or entry["name"].endswith(_SUFFIX)
        ]
        return shown if detail else [entry["name"] for entry in shown]

    def glob(self, path: str, maxdepth: int | None = None, **kwargs: Any) -> Any:
        """Returns the matching directories and .pz files, or the store's files if no .pz matches.

        A pattern that ends in ".pz" or "**" matches only files, and one that ends in "/" only
        directories.
        """
        typed, pattern = stringify_path(path), _shown(self._strip_protocol(path))
        wants_details, is_any_depth = kwargs.pop("detail", False), pattern.endswith("**")
        url_has_suffix = pattern + _SUFFIX == self._url_path
        wants_directories = typed.endswith("/") or kwargs.pop(
            "withdirs", not (is_any_depth or url_has_suffix or typed.endswith(_SUFFIX))
        )

        @functools.cache
        def matches(pattern: str) -> list[dict[str, Any]]:
            found = self.store.glob(pattern, maxdepth=maxdepth, detail=True, **kwargs)
            return [details | {"name": name} for name, details in found.items()]

        found = []
        if not typed.endswith("/"):
            found += _files(matches(pattern + ("/*" if is_any_depth else "") + _SUFFIX))
            if not found and not url_has_suffix:
                found += _files(matches(pattern))
        if wants_directories:
            found += [entry for entry in matches(pattern) if entry["type"] == "directory"]
        shown = {entry["name"]: entry for entry in map(_shown_details, found)}
        return shown if wants_details else sorted(shown)

    def expand_path(
        self, path: Any, recursive: bool = False, maxdepth: int | None = None, **kwargs: Any
    ) -> Any:
        """For a recursive copy or removal, "**" stands for directories too."""
        if recursive and not kwargs.get("assume_literal"):
            path = [f"{one}/*" if one.endswith("**") else one for one in _as_list(path)]
        return super().expand_path(path, recursive, maxdepth, **kwargs)

    def cat(
        self, path: Any, recursive: bool = False, on_error: str = "raise", **kwargs: Any
    ) -> Any:
        """Leaves out the directories that a pattern matches."""
        if not any(map(has_magic, _as_list(path))):
            return super().cat(path, recursive, on_error, **kwargs)
        files = [escape(one) for one in self.expand_path(path, recursive) if not self.isdir(one)]
        return super().cat(files, False, on_error, **kwargs)

    # These methods read no frame headers, so a damaged file is not mistaken for a missing one.

    def exists(self, path: str, **kwargs: Any) -> Any:
        return self.store.exists(self._stored_path(path), **kwargs)

    def isfile(self, path: str) -> Any:
        return self.store.isfile(self._stored_path(path))

    def isdir(self, path: str) -> Any:
        return self.store.isdir(self._stored_path(path))

    def ukey(self, path: str) -> Any:
        return tokenize(self.store.info(self._stored_path(path)))

    def modified(self, path: str) -> Any:
        return self.store.modified(self._stored_path(path))

    def invalidate_cache(self, path: str | None = None) -> None:
        if path is None:
            self.store.invalidate_cache()
        else:
            plain = _shown(self._strip_protocol(path))
            self.store.invalidate_cache(plain)
            self.store.invalidate_cache(plain + _SUFFIX)

    def mkdir(self, path: str, create_parents: bool = True, **kwargs: Any) -> None:
        self.store.mkdir(_without_protocol(path), create_parents=create_parents, **kwargs)

    def makedirs(self, path: str, exist_ok: bool = False) -> None:
        self.store.makedirs(_without_protocol(path), exist_ok=exist_ok)

    def rmdir(self, path: str) -> None:
        self.store.rmdir(_without_protocol(path))

    def rm_file(self, path: str) -> None:
        self.store.rm_file(self._own_path(path))

    def rm(self, path: Any, recursive: bool = False, maxdepth: int | None = None) -> None:
        """Removes only what is listed, so a directory that holds other files raises OSError."""
        files, links, directories = self._expand_by_kind(path, recursive, maxdepth)
        if directories and not recursive:
            raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), directories[0])
        for file in files:
            self.rm_file(file)
        for link in links:
            self.store.rm_file(link)
        for directory in reversed(directories):
            # In an object store, a directory vanishes with its last file.
            if self.store.exists(directory):
                self.store.rmdir(directory)

    def _expand_by_kind(
        self, path: Any, recursive: bool, maxdepth: int | None
    ) -> tuple[list[str], list[str], list[str]]:
        """Returns files, links to directories, and directories, but nothing behind a link."""
        files: list[str] = []
        links: list[str] = []
        directories: list[str] = []
        for name in self.expand_path(path, recursive=recursive, maxdepth=maxdepth):
            if any(name.startswith(f"{link}/") for link in links):
                continue
            stored_path = self._stored_path(name)
            details = self.store.info(stored_path)
            if details["type"] != "directory":
                files.append(name)
            else:
                (links if details.get("islink") else directories).append(stored_path)
        return files, links, directories

    def cp_file(self, path1: str, path2: str, *, moves: bool = False, **kwargs: Any) -> None:
        """Copies the compressed bytes as they are."""
        if self.isdir(path1):
            self.makedirs(path2, exist_ok=True)
            return
        source, target = self._own_path(path1), self._stored_path(path2, is_new=True)
        if not self.store.exists(source):
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), source)
        if source == target:
            return
        self.store.makedirs(self.store._parent(target), exist_ok=True)
        # Most stores' `mv` would take a name such as "a[1]" for a pattern.
        if moves and not has_magic(source):
            self.store.mv(source, target, **kwargs)
            return
        try:
            self.store.cp_file(source, target, **kwargs)
        except NotImplementedError:  # The store for SMB has only `copy`.
            self.store.copy(source, target, **kwargs)
        if moves:
            self.store.rm_file(source)

    def mv(
        self,
        path1: Any,
        path2: Any,
        recursive: bool = False,
        maxdepth: int | None = None,
        **kwargs: Any,
    ) -> None:
        """Has the store move each file. A named directory takes its unlisted files along."""
        if not isinstance(path1, list) and self.isdir(path1):
            source, target = self._stored_path(path1), _without_protocol(path2)
            self.store.mv(source, target, recursive=recursive, maxdepth=maxdepth, **kwargs)
            return
        *_, directories = self._expand_by_kind(path1, recursive, maxdepth)
        self.copy(path1, path2, recursive, maxdepth, on_error="raise", moves=True, **kwargs)
        for directory in reversed(directories) if recursive else ():
            if self.store.exists(directory) and not self.store.ls(directory):
                self.store.rmdir(directory)


def _as_list(path: Any) -> list[str]:
    paths = [path] if isinstance(path, str | os.PathLike) else path
    return [stringify_path(one) for one in paths]


def _without_protocol(path: Any) -> str:
    text: str = stringify_path(path).removeprefix("pz://").removeprefix("pz::")
    return text.rstrip("/") or text[:1]


def _normalised(store: fsspec.AbstractFileSystem, path: Any) -> Any:
    """Spells `path` as the store would list it, without ".pz"."""
    if isinstance(path, list):
        return [_normalised(store, one) for one in path]
    stored_path = store._strip_protocol(_without_protocol(path))
    # Without its suffix, a pattern would match directories too.
    return stored_path if has_magic(posixpath.basename(stored_path)) else _shown(stored_path)


def _files(entries: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return [entry for entry in entries if entry["type"] != "directory"]


def _shown(stored_path: str) -> str:
    """Strips ".pz" from a path. This must be idempotent, so "a.pz.pz" stays as it is."""
    stem = stored_path.removesuffix(_SUFFIX)
    return stored_path if stem.endswith((_SUFFIX, "/")) else stem


def _shown_details(details: dict[str, Any]) -> dict[str, Any]:
    if details["type"] == "directory":
        return details
    return details | {"name": _shown(details["name"]), "size": None}


def _codec(file: Any, mode: str = "rb", **options: Any) -> PzipReader | PzipWriter:
    # Paths given in a list keep their ".pz", so Dask applies the codec on top of the file system.
    # Such a file must not be wrapped twice.
    if isinstance(file, Reader | Writer):
        return file
    # The wrapper closes the file, as a file from `AbstractFileSystem.open` has no other owner.
    stored, chosen = StoredFile(file, is_ours=True), Options(**options)
    if "r" in mode:
        return PzipReader(RawReader(stored, chosen))
    return PzipWriter(stored, chosen.for_writing())


register_compression("pz", _codec, "pz", force=True)
