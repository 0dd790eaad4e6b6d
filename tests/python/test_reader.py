"""`open`: by chunk and by box."""

from __future__ import annotations

import shutil
from pathlib import Path

import numpy as np
import pytest

import mintin
from support import ROOT, SAMPLE, areas, read


def test_the_chunks_add_up_to_the_mesh(large_mesh: Path) -> None:
    with mintin.open(large_mesh) as file:
        whole, chunks = file.read(), list(file.chunks())
    assert len(chunks) == file.chunk_count > 1 and (areas(whole) > 0).all()
    assert (len(whole.points), len(whole.triangles)) == (
        file.header.vertices,
        file.header.triangles,
    )
    assert file.header.bounds == (*whole.points.min(0)[:2], *whole.points.max(0)[:2])
    own = [chunk.points[: chunk.own_count] for chunk in chunks]
    assert np.array_equal(np.concatenate(own), whole.points)
    triangles = [chunk.ids[chunk.triangles] for chunk in chunks]
    assert np.array_equal(np.concatenate(triangles), whole.triangles)
    assert all(np.array_equal(chunk.points, whole.points[chunk.ids]) for chunk in chunks)


def test_a_box_is_what_export_keeps(tmp_path: Path) -> None:
    mesh, cut = tmp_path / "mesh.mwt", tmp_path / "cut.mwt"
    mintin.solve(SAMPLE, mesh, max_gap=1, crs="EPSG:32632")
    box = (500_010.0, 5_000_000.0, 500_030.0, 5_000_040.0)
    mintin.export(mesh, cut, bounds=box)
    file, due = mintin.open(mesh), read(cut)
    part = file.read(bounds=box)
    for name in ("points", "triangles", "imposed_edges"):
        assert len(getattr(part, name)) and np.array_equal(getattr(part, name), getattr(due, name))
    assert np.array_equal(file.read().points[part.ids], part.points)
    edges = [chunk.ids[chunk.imposed_edges] for chunk in file.chunks()]
    assert np.array_equal(np.concatenate(edges), file.read().imposed_edges)
    header = mintin.open(cut).header
    assert (header.clip, header.epsg, header.constrained) == (box, 32632, True)
    assert header.wkt and "UTM" in header.wkt


def test_a_box_without_vertices_gives_empty_arrays(large_mesh: Path) -> None:
    part = mintin.open(large_mesh).read(bounds=(0, 0, 1, 1))
    assert (part.points.shape, part.triangles.shape, part.own_count) == ((0, 3), (0, 3), 0)


def test_the_first_version_of_the_format_opens() -> None:
    file = mintin.open(ROOT / "tests/data/version-1.mwt")
    assert (len(file.read().points), file.header.imposed_edges, file.header.optimal) == (
        40,
        0,
        True,
    )


def test_misuse_and_damage_are_refused(large_mesh: Path, tmp_path: Path) -> None:
    damaged = Path(shutil.copy(large_mesh, tmp_path))
    with damaged.open("r+b") as raw:
        raw.seek(100)
        raw.write(b"damage")
    with mintin.open(damaged) as file:
        assert file.read_chunk(1).own_count > 0
        with pytest.raises(mintin.InputError, match="chunk 0"):
            file.read()
        for index in (-1, file.chunk_count):
            with pytest.raises(IndexError):
                file.read_chunk(index)
        with pytest.raises(mintin.UsageError, match="bounds"):
            file.read(bounds=(0, 0, np.nan, 1))
    with pytest.raises(mintin.UsageError, match="closed"):
        file.read()
    with pytest.raises(mintin.InputError, match="not a .mwt file"):
        mintin.open(SAMPLE)
