from collections.abc import Sequence
from typing import Self, final

from ._stored import StoredFile

__all__ = [
    "MAGIC",
    "VERSION",
    "BadPzipFile",
    "Decoder",
    "Encoder",
    "LimitError",
    "Options",
    "Reference",
    "WrongReference",
]

MAGIC: bytes
VERSION: str

class BadPzipFile(OSError): ...
class LimitError(OSError): ...
class WrongReference(OSError): ...

@final
class Reference:
    @staticmethod
    def from_path(path: str, label: str) -> Reference: ...
    @staticmethod
    def from_bytes(bytes: bytes) -> Reference: ...

@final
class Options:
    def __new__(
        cls,
        level: int,
        is_extreme: bool,
        threads: int,
        memory_limit: int | None,
        block_size: int | None,
        is_independent: bool,
        reference: Reference | None,
    ) -> Self: ...

@final
class Encoder:
    def __new__(cls, file: StoredFile, label: str, options: Options, grace: float) -> Self: ...
    def write(self, data: bytes | memoryview) -> int: ...
    def flush(self) -> None: ...
    def finish(self) -> None: ...

@final
class Decoder:
    def __new__(
        cls,
        file: StoredFile,
        label: str,
        is_seekable: bool,
        threads: int,
        memory_limit: int | None,
        output_limit: int | None,
        reference: Reference | None,
    ) -> Self: ...
    def read(self, wanted: int) -> bytes: ...
    def seek(self, offset: int) -> int: ...
    def original_len(self) -> int: ...
    def landmarks(self) -> list[tuple[int, int]]: ...
    def add_landmarks(self, landmarks: Sequence[tuple[int, int]]) -> None: ...
