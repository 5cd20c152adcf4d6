"""The examples in the docs."""

import re
from pathlib import Path

import pytest

from support import TESTDATA, vector


def test_the_examples_run_in_their_order(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)
    Path("in.fec").write_bytes(vector("format-1/default.fec"))
    page = (TESTDATA.parent / "docs/python.md").read_text(encoding="utf-8")
    names: dict[str, object] = {}
    for example in re.findall(r"^```python\n(.*?)^```", page, re.DOTALL | re.MULTILINE):
        exec(example, names)
    assert names["data"] == vector("format-1/content.txt")
