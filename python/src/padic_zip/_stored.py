"""The file object that holds the compressed bytes."""

import io
import os
from typing import Any


class StoredFile:
    """Evens out the differences between file objects, which need have no more than `read`."""

    def __init__(self, file: Any, *, is_ours: bool, name: object = None) -> None:
        self.file = file
        self._is_ours = is_ours
        self.name = name or getattr(file, "name", None) or getattr(file, "path", "")
        # A buffered read of a pipe would wait for more than a sender may have flushed.
        self._reads_once = hasattr(file, "read1")

    @property
    def label(self) -> str:
        """What an error message begins with."""
        if self.name and isinstance(self.name, str | bytes | os.PathLike):
            return f"{os.fsdecode(self.name)!r}: "
        return ""

    def seekable(self) -> bool:
        if hasattr(self.file, "seekable"):
            try:
                return bool(self.file.seekable())
            except AttributeError:  # A member of a tar stream has the method, but no answer.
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

    def seek(self, offset: int, whence: int) -> int:
        if (offset, whence) != (0, os.SEEK_CUR):
            self.file.seek(offset, whence)
        return int(self.file.tell())

    def close(self) -> None:
        if self._is_ours:
            self.file.close()
