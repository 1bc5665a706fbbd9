from collections.abc import Sequence
from typing import Self, final

__all__ = ["VERSION", "BadPzipFile", "Decoder", "Encoder", "LimitError", "Options"]

VERSION: str

class BadPzipFile(OSError): ...
class LimitError(OSError): ...

@final
class Options:
    def __new__(
        cls,
        level: int,
        is_extreme: bool,
        threads: int,
        memory_limit: int | None,
        block_size: int | None,
    ) -> Self: ...

@final
class Encoder:
    def __new__(cls, file: object, label: str, options: Options, grace: float) -> Self: ...
    def write(self, data: bytes | memoryview) -> int: ...
    def flush(self) -> None: ...
    def finish(self) -> None: ...

@final
class Decoder:
    def __new__(
        cls,
        file: object,
        label: str,
        is_seekable: bool,
        threads: int,
        memory_limit: int | None,
        output_limit: int | None,
    ) -> Self: ...
    def read(self, wanted: int) -> bytes: ...
    def seek(self, offset: int) -> int: ...
    def original_len(self) -> int: ...
    def landmarks(self) -> list[tuple[int, int]]: ...
    def add_landmarks(self, landmarks: Sequence[tuple[int, int]]) -> None: ...
