"""The handler for Ctrl-C, and the inputs that are too slow to make for each test."""

from __future__ import annotations

import signal
from pathlib import Path

import pytest

import mintin
from support import generate


@pytest.fixture(scope="session", autouse=True)
def ctrl_c_is_heard() -> None:
    """A shell starts a background job with SIGINT ignored, and the job's children inherit that."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def many_points(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """Enough for a job to be stopped half way."""
    return generate("terrain", 300_000, tmp_path_factory.mktemp("many") / "points.laz")


@pytest.fixture(scope="session")
def large_mesh(many_points: Path) -> Path:
    mintin.solve(many_points, many_points.with_suffix(".mwt"))
    return many_points.with_suffix(".mwt")


@pytest.fixture(scope="session")
def lake(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """Low effort leaves its void unproven, and unlimited effort takes minutes."""
    return generate("lake", 20_000, tmp_path_factory.mktemp("lake") / "lake.xy", "--shore", 4000)
