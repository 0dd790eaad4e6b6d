"""The examples in the docs run, and every public name is documented."""

from __future__ import annotations

import doctest
import re
import shutil
from pathlib import Path

import pytest

import mintin
from support import ROOT, SAMPLE, python

BLOCK = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name
)
def test_a_pages_examples_run_in_order(
    page: Path, tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    (tmp_path / "bench-data").mkdir()
    shutil.copy(SAMPLE, tmp_path / "bench-data")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    assert "MintinWarning" not in python("\n".join(BLOCK.findall(page.read_text()))).stderr
    if page.name == "python.md":
        assert (tmp_path / "ground.png").read_bytes().startswith(b"\x89PNG")


def test_every_public_name_is_documented() -> None:
    manual = (ROOT / "docs/python.md").read_text()
    for name in mintin.__all__:
        assert re.search(rf"`(mintin\.)?{name}\b", manual), name
        # A dataclass without a docstring gets its signature as one.
        assert not getattr(mintin, name).__doc__.startswith(f"{name}("), name
    assert doctest.testmod(mintin) == (0, 3)
