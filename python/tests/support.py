"""Seeded data, and stand-ins for what is outside the process."""

import io
import os
import random
import subprocess
import sys
import textwrap
from pathlib import Path

from fsspec.spec import AbstractBufferedFile, AbstractFileSystem

BLOCK = 256 << 10
ROOT = Path(__file__).parents[2]


def table(rows, seed=1):
    """CSV that packs to about a third, so that a frame is longer than any buffer."""
    rng = random.Random(seed)
    towns = ["Århus", "Bonn", '"Cork, IE"', "Łódź", ""]
    lines = (
        f"{row},{rng.choice(towns)},{rng.randrange(10**6) / 100},k{rng.getrandbits(40):x}\n"
        for row in range(rows)
    )
    return ("id,town,price,key\n" + "".join(lines)).encode()


class Counted(io.BytesIO):
    taken = 0

    def read1(self, size=-1):
        data = super().read1(size)
        self.taken += len(data)
        return data


class Remote(AbstractFileSystem):
    """Local files as a cloud store serves them: by ranges, which fsspec reads ahead by 5 MiB."""

    protocol = "remote"
    fetched = 0

    def info(self, path, **kwargs):
        status = os.stat(path)
        return {"name": path, "type": "file", "size": status.st_size, "etag": status.st_mtime_ns}

    def ls(self, path, detail=True, **kwargs):
        return [self.info(f"{path}/{name}") for name in os.listdir(path)]

    def _open(self, path, mode="rb", **kwargs):
        return RemoteFile(self, path, mode, **kwargs)


class RemoteFile(AbstractBufferedFile):
    def _fetch_range(self, start, end):
        with open(self.path, "rb") as file:
            file.seek(start)
            data = file.read(end - start)
        Remote.fetched += len(data)
        return data


def take_fetched():
    """The bytes that this process has fetched since the last call."""
    fetched, Remote.fetched = Remote.fetched, 0
    return fetched


def run_python(code, *arguments):
    """Runs `code` in an interpreter of its own, which must succeed silently. Returns its output."""
    command = [sys.executable, "-c", textwrap.dedent(code), *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    assert (result.returncode, result.stderr) == (0, "")
    return result.stdout.strip()
