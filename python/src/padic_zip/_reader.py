"""A .pz file that is open for reading."""

import io
import operator
import os
import sys
from typing import TYPE_CHECKING

from . import _native
from ._options import Options
from ._stored import StoredFile

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

BUFFER_SIZE = 128 << 10


class RawReader(io.RawIOBase):
    """An unbuffered reader of the decompressed data.

    It has no `fileno`, since NumPy and others would use that to read the compressed bytes.
    """

    mode = "rb"

    def __init__(self, stored: StoredFile, options: Options) -> None:
        self.name = stored.name
        self._stored = stored
        self._position = 0
        # Set during a read and left set if it fails, so that no later read silently skips lost
        # bytes.
        self._has_failed = False
        self._is_seekable = stored.seekable()
        limits = options.memory_limit, options.output_limit
        self._decoder: _native.Decoder | None = _native.Decoder(
            stored,
            stored.label,
            self._is_seekable,
            options.threads,
            *limits,
            options.open_reference(),
        )

    @property
    def decoder(self) -> _native.Decoder:
        if self._decoder is None:
            raise ValueError("I/O operation on closed file")
        return self._decoder

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return self._is_seekable

    def tell(self) -> int:
        if self.closed:
            raise ValueError("I/O operation on closed file")
        return self._position

    def readinto(self, buffer: "WriteableBuffer") -> int:
        with memoryview(buffer) as view, view.cast("B") as into:
            self._begin_read()
            data = self.decoder.read(len(into))
            into[: len(data)] = data
        self._end_read(len(data))
        return len(data)

    def readall(self) -> bytes:
        # `BytesIO.getvalue` makes no copy, whereas joining chunks would need twice the memory.
        whole = io.BytesIO()
        self._begin_read()
        while data := self.decoder.read(sys.maxsize):
            whole.write(data)
        self._end_read(whole.tell())
        return whole.getvalue()

    def _begin_read(self) -> None:
        if self._has_failed:
            raise OSError(f"{self._stored.label}cannot read on after an error, short of a seek")
        self._has_failed = True

    def _end_read(self, count: int) -> None:
        self._position += count
        self._has_failed = False

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        offset = operator.index(offset)
        if whence not in (os.SEEK_SET, os.SEEK_CUR, os.SEEK_END):
            raise ValueError(f"invalid whence: {whence}")
        if whence == os.SEEK_SET and offset < 0:
            raise ValueError(f"negative seek position: {offset}")
        if whence != os.SEEK_SET:
            offset += self._position if whence == os.SEEK_CUR else self.decoder.original_len()
        self._has_failed = True
        self._position = self.decoder.seek(max(offset, 0))
        self._has_failed = False
        return self._position

    def close(self) -> None:
        if not self.closed:
            self._decoder = None
            super().close()
            self._stored.close()


class PzipReader(io.BufferedReader):
    """Reads a .pz file's decompressed data. `open` returns it. It can seek if the file can."""

    def __init__(self, raw: RawReader) -> None:
        super().__init__(raw, BUFFER_SIZE)
