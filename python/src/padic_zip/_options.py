"""Options for reading and writing, validated before any file is opened."""

import operator
import sys
from dataclasses import dataclass

from . import _native


@dataclass(frozen=True, kw_only=True)
class Options:
    """The fields are documented at `padic_zip.open`."""

    compresslevel: int = 6
    extreme: bool = False
    threads: int = 0
    memory_limit: int | None = None
    output_limit: int | None = None
    block_size: int | None = None

    def __post_init__(self) -> None:
        if not 0 <= operator.index(self.compresslevel) <= 9:
            raise ValueError(f"compresslevel must be from 0 to 9, not {self.compresslevel}")
        for name in "threads", "memory_limit", "output_limit", "block_size":
            value = getattr(self, name)
            if value is not None and not 0 <= operator.index(value) <= sys.maxsize:
                raise ValueError(f"{name} must be from 0 to {sys.maxsize}, not {value}")

    def for_writing(self) -> _native.Options:
        return _native.Options(
            self.compresslevel, bool(self.extreme), self.threads, self.memory_limit, self.block_size
        )
