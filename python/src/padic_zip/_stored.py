"""The file object that holds the compressed bytes."""

import io
import os
from typing import Any


class StoredFile:
    """Gives file objects a uniform interface. A wrapped object may have only `read`."""

    def __init__(self, file: Any, *, is_ours: bool, name: object = None) -> None:
        self.file = file
        self._is_ours = is_ours
        self.name = name or getattr(file, "name", None) or getattr(file, "path", "")
        # Prefer `read1`: on a pipe, a buffered `read` would block for more than the sender has
        # flushed.
        self._reads_once = hasattr(file, "read1")
        # Only raw files may do short writes, and what other objects' `write` returns is unreliable.
        self._is_raw = isinstance(file, io.RawIOBase)

    @property
    def label(self) -> str:
        """The prefix for error messages: the file's name, if it has one."""
        if self.name and isinstance(self.name, str | bytes | os.PathLike):
            return f"{os.fsdecode(self.name)!r}: "
        return ""

    def seekable(self) -> bool:
        if hasattr(self.file, "seekable"):
            try:
                return bool(self.file.seekable())
            except AttributeError:  # A member of a tar stream has the method, but it raises.
                return False
        return hasattr(self.file, "seek") and hasattr(self.file, "tell")

    def read(self, size: int) -> bytes:
        try:
            data: bytes | None = (self.file.read1 if self._reads_once else self.file.read)(size)
        except io.UnsupportedOperation:
            if not self._reads_once:
                raise
            self._reads_once = False
            return self.read(size)
        if data is None:
            raise BlockingIOError(f"{self.label}the file must be in blocking mode")
        if isinstance(data, str):
            raise TypeError(f"{self.label}the file must be open in binary mode")
        return data

    def write(self, data: bytes) -> int:
        count = self.file.write(data)
        if not self._is_raw:
            return len(data)
        if count is None:
            raise BlockingIOError(f"{self.label}the file must be in blocking mode")
        return min(int(count), len(data))

    def flush(self) -> None:
        if hasattr(self.file, "flush"):
            self.file.flush()

    def seek(self, offset: int, whence: int) -> int:
        if (offset, whence) != (0, os.SEEK_CUR):
            self.file.seek(offset, whence)
        return int(self.file.tell())

    def close(self) -> None:
        if self._is_ours:
            self.file.close()
