"""pzip for fsspec, and so for pandas and Dask.

`pz::` in front of a URL needs no import. Importing this module also registers the codec "pz".
"""

import contextlib
import dataclasses
import errno
import os
from functools import cached_property
from typing import Any

import fsspec
from fsspec.compression import register_compression
from fsspec.implementations.cached import CachingFileSystem
from fsspec.implementations.chained import ChainedFileSystem
from fsspec.utils import tokenize

from . import _landmarks
from ._options import Options
from ._reader import PzipReader, RawReader
from ._stored import StoredFile
from ._writer import PzipWriter

__all__ = ["PzipFileSystem"]

_SUFFIX = ".pz"
_OPTIONS = [field.name for field in dataclasses.fields(Options)]


class PzipFileSystem(ChainedFileSystem):  # type: ignore[misc]
    """Presents the .pz files of an underlying file system (the store) as seekable, plain files.

    Files are listed without ".pz", since Dask will not split a file whose name suggests that it
    is compressed. Names with the suffix are accepted too.

    The store is `fs`, or is made from `target_protocol` and `target_options`, as fsspec does for a
    chained URL, whose path it passes as `fo`. Other keywords are those of `padic_zip.open`.
    """

    protocol = "pz"

    def __init__(
        self,
        fo: str | None = None,
        target_protocol: str | None = None,
        target_options: dict[str, Any] | None = None,
        fs: fsspec.AbstractFileSystem | None = None,
        **options: Any,
    ) -> None:
        self._options = Options(**{name: options.pop(name) for name in _OPTIONS if name in options})
        super().__init__(**options)
        # If this attribute were named `fs`, fsspec would open the files of a caching store
        # directly, bypassing this file system.
        self.store = fs or fsspec.filesystem(target_protocol or "file", **target_options or {})
        self._url_path = fo
        self._url_fingerprint = ""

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
        return _shown(super()._strip_protocol(path))

    def _stored_path(self, path: str, *, is_new: bool = False) -> str:
        """Returns the store's path for `path`, with or without ".pz".

        The form that the URL uses is tried first.
        """
        plain: str = self._strip_protocol(path)
        packed = plain if plain.endswith(_SUFFIX) else plain + _SUFFIX
        first, second = (plain, packed) if plain == self._url_path else (packed, plain)
        if is_new or packed == self._url_path or self.store.exists(first):
            return first
        return second if self.store.exists(second) else first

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
        options, stored_path = self._options.for_writing(), self._stored_path(path, is_new=True)
        file = self.store.open(stored_path, mode, block_size=block_size, **kwargs)
        return _Writer(StoredFile(file, is_ours=True, name=stored_path), options)

    def _open_reader(self, stored_path: str, details: dict[str, Any]) -> "_Reader":
        if details["type"] == "directory":
            raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), stored_path)
        # The store's `ukey` is unsuitable: over HTTP it depends on the URL alone.
        fingerprint = tokenize(
            self.store.protocol, self.store.storage_options, stored_path, details
        )
        if self._url_path in (stored_path, _shown(stored_path)):
            self._url_fingerprint = fingerprint
        return _Reader(RawReader(_StoreFile(self.store, stored_path), self._options), fingerprint)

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
        """Returns the matching .pz files or, if there are none, the store's own matches."""
        pattern, wants_details = self._strip_protocol(path), kwargs.pop("detail", False)

        def matches(pattern: str) -> Any:
            return self.store.glob(pattern, maxdepth=maxdepth, detail=True, **kwargs)

        found = matches(pattern + ("/*" if pattern.endswith("**") else "") + _SUFFIX)
        if not found and pattern + _SUFFIX != self._url_path:
            found = matches(pattern)
        shown = {_shown(name): _shown_details(details) for name, details in found.items()}
        return shown if wants_details else sorted(shown)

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

    def mkdir(self, path: str, create_parents: bool = True, **kwargs: Any) -> None:
        self.store.mkdir(path, create_parents=create_parents, **kwargs)

    def makedirs(self, path: str, exist_ok: bool = False) -> None:
        self.store.makedirs(path, exist_ok=exist_ok)


def _shown(stored_path: str) -> str:
    """Strips ".pz" from a path. This must be idempotent, so "a.pz.pz" stays as it is."""
    stem = stored_path.removesuffix(_SUFFIX)
    return stored_path if stem.endswith((_SUFFIX, "/")) else stem


def _shown_details(details: dict[str, Any]) -> dict[str, Any]:
    if details["type"] == "directory":
        return details
    return details | {"name": _shown(details["name"]), "size": None}


class _StoreFile(StoredFile):
    def __init__(self, store: fsspec.AbstractFileSystem, path: str) -> None:
        # Disable the store's read-ahead, which would fetch the whole file while the headers are
        # scanned. A caching file system has chosen its own cache, and is left alone.
        caching = {} if isinstance(store, CachingFileSystem) else {"cache_type": "none"}
        super().__init__(store.open(path, "rb", **caching), is_ours=True, name=path)
        self._store = store
        self._may_lack_ranges = "http" in store.protocol

    def read(self, size: int) -> bytes:
        try:
            return super().read(size)
        except ValueError:
            if not self._may_lack_ranges:
                raise
        # The server takes no range requests. Reopen the file as a stream and skip to the current
        # offset, which is enough for sequential reading.
        self._may_lack_ranges, left = False, self.file.tell()
        self.file.close()
        self.file = self._store.open(self.name, "rb", block_size=0)
        while left and (passed := super().read(min(left, 1 << 20))):
            left -= len(passed)
        return super().read(size)


class _Reader(PzipReader):
    def __init__(self, raw: RawReader, fingerprint: str) -> None:
        super().__init__(raw)
        self._raw, self._fingerprint = raw, fingerprint
        raw.decoder.add_landmarks(_landmarks.recall(fingerprint))

    @cached_property
    def size(self) -> int:
        return self._raw.decoder.original_len()

    def close(self) -> None:
        # The reader may be closed already, or be in use by another thread.
        with contextlib.suppress(ValueError, RuntimeError):
            _landmarks.remember(self._fingerprint, self._raw.decoder.landmarks())
        super().close()


class _Writer(PzipWriter):
    """A writer opened by `PzipFileSystem`. The subclass lets `_codec` recognise it."""


def _codec(file: Any, mode: str = "rb", **options: Any) -> PzipReader | PzipWriter:
    # Paths given in a list keep their ".pz", so Dask applies the codec on top of the file system.
    # Such a file must not be wrapped twice.
    if isinstance(file, _Reader | _Writer):
        return file
    # The wrapper closes the file, as a file from `AbstractFileSystem.open` has no other owner.
    stored, chosen = StoredFile(file, is_ours=True), Options(**options)
    if "r" in mode:
        return PzipReader(RawReader(stored, chosen))
    return PzipWriter(stored, chosen.for_writing())


register_compression("pz", _codec, "pz", force=True)
