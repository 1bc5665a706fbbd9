"""Reads TPC-H's lineitem with pandas and with Dask, from .pz, .gz and plain, and prints a table.

Usage: python lineitem.py DIRECTORY. It needs tpchgen-cli, gzip, 1.5 GB there and 8 GB of memory.
"""

import resource
import shutil
import statistics
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import dask.dataframe as dd
import pandas as pd
from distributed import Client

import padic_zip

SCALE = "1.3"
RUNS = 5
WORKERS = 2


class Reading(NamedTuple):
    seconds: float
    rows: int
    partitions: int
    peak_mib: int


def peak_mib() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10


def with_pandas(url: str) -> Reading:
    start = time.perf_counter()
    rows = len(pd.read_csv(url))
    return Reading(time.perf_counter() - start, rows, 1, peak_mib())


def with_dask(url: str) -> Reading:
    shape = {"n_workers": WORKERS, "threads_per_worker": 1, "memory_limit": 0}
    with Client(**shape, host="127.0.0.1", dashboard_address=None, silence_logs=50) as client:
        start = time.perf_counter()
        table = dd.read_csv(url, blocksize=None if url.endswith(".gz") else "default")
        # Dask cannot see that this needs no column, so it parses them all.
        rows = int(table.map_partitions(lambda part: len(part)).compute().sum())
        seconds = time.perf_counter() - start
        return Reading(seconds, rows, table.npartitions, max(client.run(peak_mib).values()))


def make_files(directory: Path) -> dict[str, Path]:
    """Returns each file by its URL."""
    plain, gz, pz = (directory / f"lineitem.csv{suffix}" for suffix in ("", ".gz", ".pz"))
    if not plain.exists():
        generate = ["tpchgen-cli", "csv", "-q", "-s", SCALE, "-T", "lineitem", "-o", str(directory)]
        subprocess.run(generate, check=True)
    if not gz.exists():
        subprocess.run(["gzip", "-6", "-k", plain], check=True)
    with plain.open("rb") as source, padic_zip.open(pz, "wb") as sink:
        shutil.copyfileobj(source, sink)
    return {f"pz::file://{pz}": pz, str(gz): gz, str(plain): plain}


def main(directory: Path) -> None:
    files = make_files(directory)
    readings: dict[tuple[str, object], list[Reading]] = {}
    for _ in range(RUNS):
        for url in files:
            for read in with_pandas, with_dask:
                with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
                    readings.setdefault((url, read), []).append(fresh.submit(read, url).result())
    (rows,) = {reading.rows for some in readings.values() for reading in some}
    print(f"{rows:,} rows\n")
    print("| File | MB | pandas, s | Dask, s | Partitions | Largest worker, MiB |")
    print("|---|--:|--:|--:|--:|--:|")
    for url, path in files.items():
        pandas, dask = (
            statistics.median_low(readings[url, read]) for read in (with_pandas, with_dask)
        )
        times = f"{pandas.seconds:.1f} | {dask.seconds:.1f}"
        megabytes = path.stat().st_size / 1e6
        print(
            f"| `{path.name}` | {megabytes:.0f} | {times} | {dask.partitions} | {dask.peak_mib} |"
        )


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]).resolve())
