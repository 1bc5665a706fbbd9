"""Caches each file's frame offsets (its seek index), so that reopening it reads no headers."""

import threading
from collections import OrderedDict
from typing import TypeAlias

# Pairs of a frame's compressed offset and its uncompressed offset.
Landmarks: TypeAlias = list[tuple[int, int]]

_MOST_FILES = 64

_known: OrderedDict[str, Landmarks] = OrderedDict()
_lock = threading.RLock()


def recall(fingerprint: str) -> Landmarks:
    with _lock:
        return _known.get(fingerprint, [])


def remember(fingerprint: str, landmarks: Landmarks) -> None:
    with _lock:
        if landmarks:
            _known[fingerprint] = max(_known.pop(fingerprint, []), landmarks, key=len)
        if len(_known) > _MOST_FILES:
            _known.popitem(last=False)
