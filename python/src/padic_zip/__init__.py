"""Read and write .pz files, as the gzip module does .gz files.

`padic_zip.fsspec` makes them available to pandas and Dask.
"""

import io
import os
from typing import TYPE_CHECKING, Literal, Protocol, TypeAlias, TypedDict, Unpack, overload

from . import _native
from ._native import BadPzipFile, LimitError, WrongReference
from ._options import Options, Reference
from ._reader import PzipReader, RawReader
from ._stored import StoredFile
from ._writer import PzipWriter, as_bytes

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

__all__ = [
    "BadPzipFile",
    "LimitError",
    "PzipReader",
    "PzipWriter",
    "WrongReference",
    "compress",
    "decompress",
    "open",
    "register",
]
__version__: str = _native.VERSION


class _Readable(Protocol):
    def read(self, size: int, /) -> bytes | None: ...


class _Writable(Protocol):
    def write(self, data: bytes, /) -> object: ...


class _Keywords(TypedDict, total=False):
    extreme: bool
    threads: int
    memory_limit: int | None
    output_limit: int | None
    block_size: int | None
    independent: bool
    patch_from: Reference | None


_Path: TypeAlias = str | bytes | os.PathLike[str] | os.PathLike[bytes]


def compress(
    data: "ReadableBuffer",
    compresslevel: int = 6,
    *,
    extreme: bool = False,
    threads: int = 0,
    memory_limit: int | None = None,
    block_size: int | None = None,
    independent: bool = False,
    patch_from: Reference | None = None,
) -> bytes:
    """Compresses `data` into one stream. The options are those of `open`."""
    options = Options(
        compresslevel=compresslevel,
        extreme=extreme,
        threads=threads,
        memory_limit=memory_limit,
        block_size=block_size,
        independent=independent,
        patch_from=patch_from,
    )
    packed = io.BytesIO()
    encoder = _native.Encoder(StoredFile(packed, is_ours=False), "", options.for_writing(), grace=0)
    encoder.write(as_bytes(data))
    encoder.finish()
    return packed.getvalue()


def decompress(
    data: "ReadableBuffer",
    *,
    threads: int = 0,
    memory_limit: int | None = None,
    output_limit: int | None = None,
    patch_from: Reference | None = None,
) -> bytes:
    """Decompresses one or more streams. The options are those of `open`."""
    options = Options(
        threads=threads, memory_limit=memory_limit, output_limit=output_limit, patch_from=patch_from
    )
    with RawReader(StoredFile(io.BytesIO(as_bytes(data)), is_ours=True), options) as reader:
        return reader.readall()


@overload
def open(
    filename: _Path | _Readable,
    mode: Literal["r", "rb"] = "rb",
    compresslevel: int = 6,
    encoding: None = None,
    errors: None = None,
    newline: None = None,
    **options: Unpack[_Keywords],
) -> PzipReader: ...
@overload
def open(
    filename: _Path | _Writable,
    mode: Literal["w", "wb", "a", "ab", "x", "xb"],
    compresslevel: int = 6,
    encoding: None = None,
    errors: None = None,
    newline: None = None,
    **options: Unpack[_Keywords],
) -> PzipWriter: ...
@overload
def open(
    filename: _Path | _Readable | _Writable,
    mode: Literal["rt", "wt", "at", "xt"],
    compresslevel: int = 6,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    **options: Unpack[_Keywords],
) -> io.TextIOWrapper: ...
@overload
def open(
    filename: _Path | _Readable | _Writable,
    mode: str,
    compresslevel: int = 6,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    **options: Unpack[_Keywords],
) -> PzipReader | PzipWriter | io.TextIOWrapper: ...
def open(
    filename: _Path | _Readable | _Writable,
    mode: str = "rb",
    compresslevel: int = 6,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    **options: Unpack[_Keywords],
) -> PzipReader | PzipWriter | io.TextIOWrapper:
    """Opens a .pz file by its path, or on a binary file object, which it then leaves open.

    `mode` is "r", "w", "a" or "x", with "t" for text or "b", the default, for bytes. `encoding`,
    `errors` and `newline` are for text, as with the built-in `open`.

    compresslevel: from 0 to 9, as for the command.
    extreme: the command's -e, in place of the level.
    threads: how many blocks or parts are processed in parallel; 0 means one per core.
    memory_limit: in bytes. Fewer threads are used to stay within it; LimitError if even one
        thread needs more.
    output_limit: in bytes, for reading. LimitError at the first block that ends beyond it.
    block_size: in bytes, for writing; from 4 KiB to 256 MiB. It implies `independent`.
    independent: for writing. No block copies from another, so a seek decompresses only one.
    patch_from: the path or the bytes of a reference, such as an older version of the data or a
        dictionary. What is written with it can be read only with the same one.
    """
    access, kind = mode[:1], mode[1:]
    if access not in ("r", "w", "a", "x") or kind not in ("", "b", "t"):
        raise ValueError(f"invalid mode: {mode!r}")
    chosen = Options(compresslevel=compresslevel, **options)
    if kind != "t":
        for name, value in ("encoding", encoding), ("errors", errors), ("newline", newline):
            if value is not None:
                raise ValueError(f"binary mode takes no {name}")
        return _open_binary(filename, access, chosen)
    encoding = io.text_encoding(encoding)
    # Validate the text options first, so that a misspelt encoding does not truncate the old file.
    io.TextIOWrapper(io.BytesIO(), encoding, errors, newline)
    return io.TextIOWrapper(_open_binary(filename, access, chosen), encoding, errors, newline)


def register() -> None:
    """Teaches `tarfile` the modes "r:pz", "w:pz" and "x:pz", and `shutil` the format "pztar".

    `tarfile.open` then recognises .tar.pz files by itself. Calling this again changes nothing.
    """
    # Most programs need neither module, and they take a while to import.
    from . import _archives

    _archives.register()


def _open_binary(filename: object, access: str, options: Options) -> PzipReader | PzipWriter:
    if access == "r":
        return PzipReader(RawReader(_open_stored(filename, access), options))
    checked = options.for_writing()
    options.protect_reference(filename)
    return PzipWriter(_open_stored(filename, access), checked)


def _open_stored(filename: object, access: str) -> StoredFile:
    if isinstance(filename, str | bytes | os.PathLike):
        return StoredFile(io.FileIO(os.fspath(filename), access), is_ours=True)
    method = "read" if access == "r" else "write"
    if not hasattr(filename, method):
        raise TypeError(f"filename must be a path, or a binary file object that can {method}")
    return StoredFile(filename, is_ours=False)
