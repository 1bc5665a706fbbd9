import fsspec
import pytest
from support import BLOCK, Remote, table

import padic_zip

fsspec.register_implementation("remote", Remote)


@pytest.fixture(scope="session")
def original():
    return table(150_000)


@pytest.fixture(scope="session")
def packed(original):
    """About twenty frames."""
    return padic_zip.compress(original, block_size=BLOCK)


@pytest.fixture
def path(tmp_path, packed):
    path = tmp_path / "sales.csv.pz"
    path.write_bytes(packed)
    return path
