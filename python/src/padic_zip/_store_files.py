"""The open files of `PzipFileSystem`."""

import contextlib
from functools import cached_property

from fsspec import AbstractFileSystem
from fsspec.implementations.cached import CachingFileSystem

from . import _landmarks
from ._reader import PzipReader, RawReader
from ._stored import StoredFile
from ._writer import PzipWriter


class StoreFile(StoredFile):
    """A file in the underlying file system.

    It keeps the store alive while it is open and no longer, since a zip file is completed and
    closed when its store is dropped.
    """

    def __init__(self, store: AbstractFileSystem, path: str, file: object) -> None:
        super().__init__(file, is_ours=True, name=path)
        self._store = store

    def close(self) -> None:
        try:
            super().close()
        finally:
            self._store = None


class ReadStoreFile(StoreFile):
    def __init__(self, store: AbstractFileSystem, path: str) -> None:
        super().__init__(store, path, _open_without_read_ahead(store, path))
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


def _open_without_read_ahead(store: AbstractFileSystem, path: str) -> object:
    """Read-ahead would fetch the whole file while the headers are scanned."""
    # A caching file system has chosen its own cache. A store whose files are not fsspec's own, such
    # as the one for SMB, may reject the keyword.
    if not isinstance(store, CachingFileSystem):
        with contextlib.suppress(TypeError):
            return store.open(path, "rb", cache_type="none")
    return store.open(path, "rb")


class Reader(PzipReader):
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


class Writer(PzipWriter):
    """A subclass, so that the codec can tell that the file is compressed already."""
