"""A real cluster, of worker processes on this machine."""

import io
import os

import dask.dataframe as dd
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from support import take_fetched

import padic_zip
import padic_zip.fsspec

WORKERS = 3
TYPES = {"town": "string", "key": "string"}


@pytest.fixture(scope="module")
def client():
    shape = {"n_workers": WORKERS, "threads_per_worker": 1, "processes": True}
    with LocalCluster(**shape, host="127.0.0.1", dashboard_address=None) as cluster:
        with Client(cluster) as client:
            client.wait_for_workers(WORKERS)
            assert len({os.getpid(), *client.run(os.getpid).values()}) == 1 + WORKERS
            yield client


@pytest.fixture
def expected(tmp_path, original):
    (tmp_path / "plain.csv").write_bytes(original)
    return pd.read_csv(tmp_path / "plain.csv", dtype=TYPES)


def assert_same(result, expected):
    pd.testing.assert_frame_equal(
        result.reset_index(drop=True), expected.reset_index(drop=True), check_exact=True
    )


@pytest.mark.parametrize("blocksize", [100_000, 1_000_000])
def test_the_partitions_of_one_file_make_what_pandas_reads(
    client, path, original, expected, blocksize
):
    table = dd.read_csv(f"pz::file://{path}", blocksize=blocksize, dtype=TYPES)
    assert table.npartitions == len(original) // blocksize
    assert_same(client.compute(table).result(), expected)


def test_blocks_that_copy_from_earlier_ones_are_split_too(client, path, original, expected):
    repeated = original + original.partition(b"\n")[2] * 2
    path.write_bytes(padic_zip.compress(repeated))
    assert path.stat().st_size < 1.1 * len(padic_zip.compress(original))
    table = dd.read_csv(f"pz::file://{path}", blocksize=3_000_000, dtype=TYPES)
    assert table.npartitions == len(repeated) // 3_000_000
    assert_same(client.compute(table).result(), pd.concat([expected] * 3))


def test_each_worker_fetches_little_more_than_its_share(client, path, packed, expected):
    client.run(exec, "import conftest")
    table = dd.read_csv(f"pz::remote://{path}", blocksize=1_500_000, dtype=TYPES)
    assert table.npartitions == WORKERS
    places = zip(table.to_delayed(), client.nthreads(), strict=True)
    parts = [client.compute(part, workers=worker) for part, worker in places]
    assert_same(pd.concat(client.gather(parts)), expected)
    shares = [fetched / len(packed) for fetched in client.run(take_fetched).values()]
    assert all(0.3 < share < 0.5 for share in shares), shares


def test_partitions_are_written_and_read_by_a_pattern_or_a_list(client, tmp_path, expected):
    pattern = f"pz::file://{tmp_path}/out/*.csv.pz"
    dd.from_pandas(expected, npartitions=2).to_csv(pattern, index=False)
    names = [tmp_path / "out" / name for name in ("0.csv.pz", "1.csv.pz")]
    assert sorted((tmp_path / "out").iterdir()) == names
    assert pd.read_csv(io.BytesIO(padic_zip.decompress(names[0].read_bytes()))).shape == (75_000, 4)
    urls = [f"pz::file://{name}" for name in names]
    for source, options in (pattern, {}), (urls, {"compression": None}):
        table = dd.read_csv(source, blocksize=1_000_000, dtype=TYPES, **options)
        assert table.npartitions == 4
        assert_same(table.compute(), expected)
    assert_same(dd.read_csv(urls, blocksize=None, dtype=TYPES).compute(), expected)


def test_the_codec_reads_a_file_as_one_partition(client, path, expected):
    client.run(exec, "import padic_zip.fsspec")
    assert_same(dd.read_csv(path, blocksize=None, dtype=TYPES).compute(), expected)


def test_damage_that_a_worker_finds_reaches_the_client(client, path, packed):
    path.write_bytes(packed[:-99] + bytes(99))
    table = dd.read_csv(f"pz::file://{path}", blocksize=1_000_000, dtype=TYPES)
    with pytest.raises(padic_zip.BadPzipFile, match=r"sales\.csv\.pz': damaged frame"):
        client.compute(table).result()
