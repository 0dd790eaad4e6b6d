"""A laspy object gives the mesh that its file gives."""

from __future__ import annotations

import json
from pathlib import Path

import laspy
import numpy as np
import pytest

import mintin
from support import corners, read, survey

SCALINGS = [
    ([0.01, 0.01, 0.01], [500_000.0, 5_000_000.0, 0.0]),
    ([0.01, 0.003, 0.1], [650_000.005, -17.25, 100.0]),
    ([0.25, -0.1, 0.001], [0.0, 0.0, 0.0]),
    ([1 / 3, 1 / 7, 1.0], [1e6 / 3, 0.1, 0.0]),
]


@pytest.mark.parametrize(("scales", "offsets"), SCALINGS)
def test_any_scales_give_the_jobs_mesh(
    tmp_path: Path, scales: list[float], offsets: list[float]
) -> None:
    las = survey(scales, offsets)
    las.write(tmp_path / "tile.las")
    report = mintin.solve(tmp_path / "tile.las", tmp_path / "mesh.mwt")
    mesh = mintin.triangulate(las)
    assert corners(mesh) == corners(read(tmp_path / "mesh.mwt")) and mesh.weight == report.weight
    assert np.allclose(mesh.points, las.xyz, rtol=1e-15, atol=1e-12)


def test_the_integers_are_read_and_not_the_floats() -> None:
    las = survey(*SCALINGS[0])
    assert corners(mintin.triangulate(las)) != corners(mintin.triangulate(las.xyz))


@pytest.mark.parametrize("point_format", [1, 6])
def test_filtered_and_withheld_points_are_as_in_a_job(tmp_path: Path, point_format: int) -> None:
    las = survey(*SCALINGS[1], point_format)
    las.withheld = np.arange(len(las)) % 5 == 0
    las.write(tmp_path / "tile.las")
    mintin.solve(tmp_path / "tile.las", tmp_path / "mesh.mwt", classes=2)
    is_ground = np.asarray(las.classification) == 2
    for ground in (las[is_ground], las.points[is_ground]):
        mesh = mintin.triangulate(ground)
        assert corners(mesh) == corners(read(tmp_path / "mesh.mwt"))
        assert len(mesh.points) == is_ground.sum()
        assert not np.asarray(ground.withheld)[mesh.triangles].any()


def test_shapes_are_in_real_coordinates_and_give_the_jobs_mesh(tmp_path: Path) -> None:
    las = survey(*SCALINGS[0])
    las.withheld = np.arange(len(las)) % 5 == 0
    las.write(tmp_path / "tile.las")
    origin = np.array([500_000, 5_000_000])
    line = origin + [[0.013, 0.1], [0.3, 0.507]]
    ring = origin + [[0.1, 0.3], [0.2, 0.3], [0.2, 0.4], [0.1, 0.3]]
    lines, hole = tmp_path / "line.geojson", tmp_path / "hole.geojson"
    lines.write_text(json.dumps({"type": "LineString", "coordinates": line.tolist()}))
    hole.write_text(json.dumps({"type": "Polygon", "coordinates": [ring.tolist()]}))
    output = tmp_path / "mesh.mwt"
    report = mintin.solve(
        tmp_path / "tile.las", output, breaklines=lines, holes=hole, max_gap=0.12, crs="none"
    )
    mesh, due = mintin.triangulate(las, breaklines=line, holes=ring, max_gap=0.12), read(output)
    assert corners(mesh) == corners(due) and mesh.weight == report.weight
    assert report.constraints and len(mesh.points) == len(las) + report.constraints.added_vertices
    ends, due_ends = (each.points[each.imposed_edges, :2].tolist() for each in (mesh, due))
    assert sorted(map(sorted, ends)) == sorted(map(sorted, due_ends)) != []


def test_unusable_records_are_refused() -> None:
    las = survey(*SCALINGS[0])
    with pytest.raises(mintin.InputError):
        mintin.triangulate(las.points[:0])
    with pytest.raises(TypeError, match="without scales"):
        mintin.triangulate(laspy.PackedPointRecord(las.points.array, las.point_format))
    las.points.scales = np.array([0.01, 0.0, 0.01])
    with pytest.raises(mintin.InputError, match="y scale is 0"):
        mintin.triangulate(las)
