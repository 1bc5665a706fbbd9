"""A .pz file that is open for writing."""

import io
import os
import threading
from typing import TYPE_CHECKING

from . import _native
from ._stored import StoredFile

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

# How many seconds Ctrl-C waits for the block in progress. Abandoning a block truncates the stream,
# so one that is nearly finished is worth the wait.
GRACE = 2.0


def as_bytes(data: "ReadableBuffer") -> bytes | memoryview:
    if isinstance(data, bytes):
        return data
    view = memoryview(data)
    return view.cast("B") if view.c_contiguous and view.nbytes else view.tobytes()


class PzipWriter(io.BufferedIOBase):
    """Compresses what is written to it. `open` returns it, and `close` completes the stream."""

    mode = "wb"

    def __init__(self, stored: StoredFile, options: _native.Options) -> None:
        self.name = stored.name
        self._stored = stored
        self._position = 0
        self._lock = threading.RLock()
        self._encoder: _native.Encoder | None = _native.Encoder(
            stored, stored.label, options, GRACE
        )

    def _open_encoder(self) -> _native.Encoder:
        if self._encoder is None:
            raise ValueError("I/O operation on closed file")
        return self._encoder

    @property
    def closed(self) -> bool:
        return self._encoder is None

    def writable(self) -> bool:
        return True

    def seekable(self) -> bool:
        """Returns True, as gzip does, although only forward seeks work.

        Otherwise `io.TextIOWrapper` would omit the BOM of UTF-16 text.
        """
        return True

    def fileno(self) -> int:
        return int(self._stored.file.fileno())

    def write(self, data: "ReadableBuffer") -> int:
        with self._lock:
            count = self._open_encoder().write(as_bytes(data))
            self._position += count
            return count

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        """Seeks forwards by writing zeros."""
        with self._lock:
            self._open_encoder()
            if whence not in (os.SEEK_SET, os.SEEK_CUR, os.SEEK_END):
                raise ValueError(f"invalid whence: {whence}")
            target = offset if whence == os.SEEK_SET else self._position + offset
            if target < self._position:
                raise io.UnsupportedOperation("cannot seek backwards while writing")
            while self._position < target:
                self.write(bytes(min(target - self._position, 1 << 20)))
            return self._position

    def flush(self) -> None:
        """Ends the frame, so that a reader can decode everything written so far.

        That is cheap enough for every line of a log.
        """
        with self._lock:
            self._open_encoder().flush()

    def close(self) -> None:
        with self._lock:
            encoder, self._encoder = self._encoder, None
            if encoder is not None:
                try:
                    encoder.finish()
                finally:
                    self._stored.close()
