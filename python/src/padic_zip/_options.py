"""Options for reading and writing, validated before any file is opened."""

import operator
import os
import sys
from dataclasses import dataclass, fields
from typing import Any, TypeAlias

from . import _native

# A reference is given by its path or by its contents.
Reference: TypeAlias = str | os.PathLike[str] | bytes | bytearray | memoryview


@dataclass(frozen=True, kw_only=True)
class Options:
    """The fields are documented at `padic_zip.open`."""

    compresslevel: int = 6
    extreme: bool = False
    threads: int = 0
    memory_limit: int | None = None
    output_limit: int | None = None
    block_size: int | None = None
    independent: bool = False
    patch_from: Reference | None = None

    def __post_init__(self) -> None:
        if not 0 <= operator.index(self.compresslevel) <= 9:
            raise ValueError(f"compresslevel must be from 0 to 9, not {self.compresslevel}")
        for name in "threads", "memory_limit", "output_limit", "block_size":
            value = getattr(self, name)
            if value is not None and not 0 <= operator.index(value) <= sys.maxsize:
                raise ValueError(f"{name} must be from 0 to {sys.maxsize}, not {value}")

    def open_reference(self) -> _native.Reference | None:
        """Reads all of the reference, to compute its checksum."""
        if self.patch_from is None:
            return None
        if isinstance(self.patch_from, str | os.PathLike):
            path = os.fsdecode(self.patch_from)
            return _native.Reference.from_path(path, f"{path!r}: ")
        if isinstance(self.patch_from, bytes):
            return _native.Reference.from_bytes(self.patch_from)
        return _native.Reference.from_bytes(memoryview(self.patch_from).tobytes())

    def protect_reference(self, output: object) -> None:
        """Refuses an output that is the reference's file, which opening it would destroy."""
        reference = self.patch_from
        if (
            isinstance(reference, str | os.PathLike)
            and isinstance(output, str | bytes | os.PathLike)
            and os.path.exists(output)
            and os.path.samefile(output, reference)
        ):
            raise ValueError(f"{os.fspath(output)!r} is both the output and patch_from")

    def for_writing(self) -> _native.Options:
        return _native.Options(
            self.compresslevel,
            bool(self.extreme),
            self.threads,
            self.memory_limit,
            self.block_size,
            bool(self.independent),
            self.open_reference(),
        )


def take_options(keywords: dict[str, Any]) -> dict[str, Any]:
    """Removes the keywords that are pzip's options from `keywords`, and returns them."""
    return {
        field.name: keywords.pop(field.name) for field in fields(Options) if field.name in keywords
    }
