"""What the README and docs/python.md show. CI runs this file with pandas 2.2 as well."""

import re

import fsspec
import pandas as pd
from support import ROOT, run_python

import padic_zip


def examples(page):
    return re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def test_the_examples_in_the_manual_run(tmp_path):
    found = examples("docs/python.md")
    assert len(found) == 4
    run_python("\n".join(["import os, sys; os.chdir(sys.argv[1])", *found]), tmp_path)


def test_pandas_reads_the_urls_in_the_readme(tmp_path, monkeypatch):
    urls = re.findall(r'read_csv\("(.*?)"', "".join(examples("README.md")))
    assert len(urls) == 2
    monkeypatch.chdir(tmp_path)
    packed = padic_zip.compress(b"price\n3\n4\n")
    (tmp_path / "table.csv.pz").write_bytes(packed)
    fsspec.filesystem("memory").pipe("bucket/table.csv.pz", packed)
    for url in urls:
        assert pd.read_csv(url.replace("s3://", "memory://")).price.sum() == 7
