"""Remembers where the frames of files begin, so that each opening need not read the headers."""

import threading
from collections import OrderedDict
from typing import TypeAlias

# Pairs of an offset in the file and one in the original.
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
