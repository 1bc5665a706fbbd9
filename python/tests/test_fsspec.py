import functools
import gzip
import io
import pickle
import threading
import zipfile
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import fsspec
import pandas as pd
import pytest
from support import BLOCK, Remote, run_python, table, take_fetched

import padic_zip
import padic_zip.fsspec


class WholeFiles(SimpleHTTPRequestHandler):
    def log_message(self, *arguments):
        pass


class Ranges(WholeFiles):
    def send_head(self):
        if "Range" not in self.headers:
            return super().send_head()
        first, last = map(int, self.headers["Range"].removeprefix("bytes=").split("-"))
        with open(self.translate_path(self.path), "rb") as file:
            file.seek(first)
            data = file.read(last + 1 - first)
        self.send_response(206)
        self.send_header("Content-Length", str(len(data)))
        self.end_headers()
        return io.BytesIO(data)


@pytest.fixture
def serve(path):
    servers = []

    def start(handler):
        server = ThreadingHTTPServer(
            ("127.0.0.1", 0), functools.partial(handler, directory=path.parent)
        )
        servers.append(server)
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        return f"http://127.0.0.1:{server.server_port}/{path.name}"

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()


@pytest.fixture(scope="module")
def frame(original):
    return pd.read_csv(io.BytesIO(original))


def test_the_module_needs_no_fsspec_and_a_url_needs_no_import(path, original):
    assert run_python("import sys, padic_zip; print('fsspec' in sys.modules)") == "False"
    code = "import sys, fsspec; print(len(fsspec.open(sys.argv[1]).open().read()))"
    assert run_python(code, f"pz::file://{path}") == str(len(original))


def test_the_codec_is_chosen_by_name_or_by_suffix():
    store = fsspec.filesystem("memory")
    with fsspec.open("memory://codec.pz", "wt", compression="infer") as file:
        file.write("one\n")
    with store.open("codec.pz", "ab", compression="pz") as file:
        file.write(b"two\n")
    assert padic_zip.decompress(store.cat("codec.pz")) == b"one\ntwo\n"
    with fsspec.open("memory://codec.pz", "rt", compression="pz") as file:
        assert file.read() == "one\ntwo\n"


@pytest.mark.parametrize(
    "url",
    [
        "pz::file://{path}",
        "pz://{path}",
        "pz::file://{folder}/sales.csv",
        "pz::remote://{path}",
        "pz::simplecache::file://{path}",
        "pz::blockcache::remote://{path}",
        "simplecache::pz::file://{path}",
        "pz::zip://inner.csv.pz::file://{folder}/outer.zip",
    ],
)
def test_pandas_reads_from_any_store(path, frame, url):
    with zipfile.ZipFile(path.parent / "outer.zip", "w") as archive:
        archive.write(path, "inner.csv.pz")
    assert pd.read_csv(url.format(path=path, folder=path.parent)).equals(frame)


@pytest.mark.parametrize("handler", [Ranges, WholeFiles])
@pytest.mark.parametrize("query", ["", "?signature=1"])
def test_pandas_reads_over_http(serve, frame, handler, query):
    assert pd.read_csv(f"pz::{serve(handler)}{query}").equals(frame)


def test_seeking_over_http_needs_ranges(serve, original):
    with fsspec.open(f"pz::{serve(Ranges)}") as file:
        file.seek(-99, 2)
        assert file.read() == original[-99:]
    with fsspec.open(f"pz::{serve(WholeFiles)}") as file, pytest.raises(ValueError, match="seek"):
        file.seek(-99, 2)


def test_pandas_writes_with_the_options_given(tmp_path, frame):
    url = f"pz::file://{tmp_path}/new/out.csv.pz"
    frame.to_csv(url, index=False, storage_options={"compresslevel": 1})
    assert pd.read_csv(url).equals(frame)
    written = (tmp_path / "new/out.csv.pz").read_bytes()
    assert len(written) > len(padic_zip.compress(padic_zip.decompress(written))) * 1.1
    with pytest.raises(padic_zip.LimitError):
        pd.read_csv(url, storage_options={"output_limit": 99})


def test_files_are_shown_as_their_originals(path, original):
    folder, files = path.parent, fsspec.filesystem("pz")
    (folder / "sales.csv").write_text("not this one")
    (folder / "deep").mkdir()
    (folder / "deep/cut.pz").write_bytes(path.read_bytes()[:-1])
    (folder / "deep/odd.bin").write_bytes(padic_zip.compress(b"odd"))
    (folder / "deep/twice.pz.pz").write_bytes(padic_zip.compress(padic_zip.compress(b"")))
    sales, cut, twice = f"{folder}/sales.csv", f"{folder}/deep/cut", f"{folder}/deep/twice.pz.pz"
    assert sorted(files.ls(folder, detail=False)) == [f"{folder}/deep", sales]
    assert files.find(folder) == files.glob(f"{folder}/**") == [cut, twice, sales]
    assert files.glob(f"{folder}/*.csv.pz") == files.glob(f"{folder}/*.pz") == [sales]
    assert files.glob(f"{folder}/*") == [f"{folder}/deep", sales]
    assert files.glob(f"{folder}/*/") == [f"{folder}/deep"]
    assert files.size(sales) == files.info(path)["size"] == len(original)
    assert files.cat_file(sales, -9, -2) == original[-9:-2]
    assert files.cat(f"{folder}/deep/*.bin") == {f"{folder}/deep/odd.bin": b"odd"}
    assert files.cat(twice) == padic_zip.compress(b"")
    assert files.isfile(cut)
    assert files.isdir(folder)
    assert not files.exists(f"{folder}/missing")
    with pytest.raises(EOFError, match=r"cut\.pz"):
        files.size(cut)


def test_a_plain_file_never_stands_in_and_is_never_overwritten(tmp_path):
    plain = tmp_path / "data"
    plain.write_bytes(gzip.compress(b"plain"))
    with pytest.raises(FileNotFoundError, match=r"data\.pz"):
        fsspec.open(f"pz::file://{plain}.pz").open()
    fsspec.filesystem("pz").pipe(str(plain), b"packed")
    assert gzip.decompress(plain.read_bytes()) == b"plain"
    assert padic_zip.decompress((tmp_path / "data.pz").read_bytes()) == b"packed"


def test_headers_are_read_once_and_again_when_the_file_has_changed(path, packed, original):
    files, name = fsspec.url_to_fs(f"pz::remote://{path}")
    take_fetched()
    assert files.size(name) == len(original)
    first = take_fetched()
    assert pickle.loads(pickle.dumps(files)).size(name) == len(original)
    assert take_fetched() * 2 < first < len(packed) / 10

    changed = table(60_000, seed=2)
    path.write_bytes(padic_zip.compress(changed, block_size=BLOCK // 2))
    assert files.cat_file(name, 5 * BLOCK) == changed[5 * BLOCK :]


def test_an_archive_is_completed_when_written_and_read_anew_when_replaced(tmp_path):
    url = f"pz::zip://a.csv.pz::file://{tmp_path}/all.zip"
    for text in b"old", b"newer":
        with fsspec.open(url.replace("all.zip", "next.zip"), "wb", zip={"mode": "w"}) as file:
            file.write(text)
        assert zipfile.is_zipfile(tmp_path / "next.zip")
        (tmp_path / "next.zip").replace(tmp_path / "all.zip")
        with fsspec.open(url) as file:
            assert file.read() == text


@pytest.mark.parametrize(
    ("stored", "url"),
    [
        ("a.pz", "pz::file://{}/a"),
        ("a.pz", "pz://{}/a"),
        ("a", "pz::file://{}/a"),
        ("a", "pz://{}/a"),
    ],
)
def test_appending_goes_to_the_file_that_is_read(tmp_path, stored, url):
    (tmp_path / stored).write_bytes(padic_zip.compress(b"old"))
    with fsspec.open(url.format(tmp_path), "ab") as file:
        file.write(b" new")
    with pytest.raises(FileExistsError):
        fsspec.open(url.format(tmp_path), "xb").open()
    assert [path.name for path in tmp_path.iterdir()] == [stored]
    assert padic_zip.decompress((tmp_path / stored).read_bytes()) == b"old new"


def test_a_store_need_not_know_the_keywords_of_buffered_files(path, original):
    class Strict(Remote):
        def _open(self, path, mode, block_size, autocommit, cache_options):
            return open(path, mode)

    assert fsspec.filesystem("pz", fs=Strict()).cat_file(str(path)) == original


def test_the_stores_listings_can_be_dropped():
    dropped = []

    class Listing(Remote):
        def invalidate_cache(self, path=None):
            dropped.append(path)

    files = fsspec.filesystem("pz", fs=Listing())
    files.invalidate_cache()
    files.invalidate_cache("pz://d/a.pz")
    assert dropped == [None, "d/a", "d/a.pz"]
