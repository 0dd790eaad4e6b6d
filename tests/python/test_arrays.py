"""`triangulate` on arrays: what it takes, what it refuses, and what it returns."""

from __future__ import annotations

import pickle
from pathlib import Path
from typing import Any

import numpy as np
import pytest

import mintin
from support import KITE, areas, corners, read, scatter


def test_the_kite_takes_its_short_diagonal() -> None:
    mesh = mintin.triangulate(KITE)
    assert sorted(map(sorted, mesh.triangles.tolist())) == [[0, 1, 3], [1, 2, 3]]
    assert (mesh.weight, mesh.lower_bound, mesh.optimal) == (26, 26, True)
    assert mesh.unproven_regions == [] and mesh.imposed_edges.shape == (0, 2)
    assert (mesh.points.dtype.name, mesh.triangles.dtype.name) == ("float64", "int64")
    assert mesh.points.tolist() == KITE and areas(mesh).tolist() == [12, 12]
    assert corners(pickle.loads(pickle.dumps(mesh))) == corners(mesh)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("code", "bBhHiIlLqQefdg")
def test_every_number_type_gives_the_same_mesh(code: str, order: str) -> None:
    points = scatter(60, 3)
    mesh = mintin.triangulate(points.astype(np.dtype(code).newbyteorder(order)))  # type: ignore[arg-type]
    assert np.array_equal(mesh.triangles, mintin.triangulate(points[:, :2].tolist()).triangles)
    assert np.array_equal(mesh.points, points)


def test_every_layout_gives_the_same_mesh() -> None:
    points = scatter(60).astype(float)
    packed = np.zeros(60, dtype=[("flag", "u1"), ("xy", "f8", 2)])
    packed["xy"] = points
    unaligned = np.frombuffer(b"\0" + points.tobytes(), offset=1).reshape(-1, 2)
    due = mintin.triangulate(points)
    for layout in [
        np.asfortranarray(points),
        points.repeat(2, axis=0)[::2],
        points[::-1, ::-1].copy()[::-1, ::-1],
        packed["xy"],
        unaligned,
        np.ma.masked_invalid(points),
        [tuple(row) for row in points],
        list(points),
    ]:
        mesh = mintin.triangulate(layout)
        assert np.array_equal(mesh.triangles, due.triangles)
        assert np.array_equal(mesh.points, points)


def test_the_result_does_not_share_the_callers_memory() -> None:
    points = np.array(KITE, dtype=float)
    mesh = mintin.triangulate(points)
    points[:] = 0
    assert mesh.points.tolist() == KITE


def test_duplicates_keep_their_rows_and_the_first_stands_for_all() -> None:
    mesh = mintin.triangulate([[0, 0, 9], [-0.0, 0, 1], [4, 0, 0], [4, 0, 0], [0, 3, 0]])
    assert len(mesh.points) == 5 and sorted(mesh.triangles[0]) == [0, 2, 4]


def test_it_agrees_with_a_job_on_the_same_points(tmp_path: Path) -> None:
    points = scatter(500)
    np.savetxt(tmp_path / "points.xy", points, fmt="%d")
    report = mintin.solve(tmp_path / "points.xy", tmp_path / "mesh.mwt")
    mesh = mintin.triangulate(points, threads=1)
    assert corners(mesh) == corners(read(tmp_path / "mesh.mwt")) and mesh.weight == report.weight


def test_floats_are_their_binary_values_and_not_decimals() -> None:
    # As decimals, the first three are on one line. As floats, the second lies just inside.
    tenths = np.array([[0, 3], [1, 6], [3, 12], [9, 0]])
    assert len(mintin.triangulate(tenths).triangles) == 2
    assert len(mintin.triangulate(tenths / 10).triangles) == 3


def test_an_unproven_void_is_reported(lake: Path) -> None:
    mesh = mintin.triangulate(np.loadtxt(lake), effort="low")
    region = mesh.unproven_regions[0]
    assert not mesh.optimal and mesh.lower_bound <= mesh.weight - region.gap < mesh.weight
    assert region.bounds[0] < region.bounds[2] and region.vertices > 1000


@pytest.mark.parametrize(
    ("points", "words"),
    [
        ([], "0"),
        (np.empty((0, 3)), "0"),
        ([[0, 0], [1, 1], [0, 0]], "2"),
        ([[0, 0], [1, 1], [2, 2], [3, 3]], "line"),
        ([*KITE, [np.nan, 1]], r"row 4 is \[nan"),
        ([[0, 0, 0], [1, 0, np.inf], [0, 1, 0]], "row 1"),
        ([*KITE, [1e300, 1]], "point 4"),
        (np.zeros(6), r"shape .* not \(6,\)"),
        (np.zeros((2, 9)), r"not \(2, 9\)"),
        (np.zeros((5, 1)), "shape"),
        (np.zeros((5, 2, 2)), "shape"),
        (7, "shape"),
        ([[0, 0], [1, 0, 2], [0, 1]], "shape"),
        (np.ma.masked_equal(KITE, 8), "masked"),
        (list(np.ma.masked_equal(KITE, 8)), "masked"),
        (np.array([*KITE, [2**53 + 1, 0]]), "row 4 exactly"),
        (np.array([*KITE, [-(2**63) + 1, 0]]), "row 4 exactly"),
        (np.array([[0, 0], [1, 0], [0, 2**64 - 1]], dtype=np.uint64), "row 2 exactly"),
        ([*KITE, [2**53 + 1, 0.5]], "row 4 exactly"),
    ],
)
def test_bad_points_are_refused(points: object, words: str) -> None:
    with pytest.raises(mintin.InputError, match=words):
        mintin.triangulate(points)


def test_wide_numbers_pass_only_if_a_float64_holds_them() -> None:
    assert mintin.triangulate(np.array(KITE) * 2**58).weight == 26 * 2.0**58
    points = np.array(KITE, dtype=np.longdouble)
    points[2, 0] = np.nextafter(points[2, 0], np.longdouble(9))
    with pytest.raises(mintin.InputError, match="row 2 exactly"):
        mintin.triangulate(points)


@pytest.mark.parametrize(
    "points",
    [np.array(KITE).astype(kind) for kind in (bool, complex, object, str, "M8[s]")]
    + [None, "tile.laz", [[2**70, 0]] * 3, np.zeros(3, dtype=[("x", "f8"), ("y", "f8")])],
)
def test_other_types_are_refused(points: object) -> None:
    with pytest.raises(TypeError, match="points must hold floats or integers"):
        mintin.triangulate(points)


@pytest.mark.parametrize(
    ("name", "value", "kind"),
    [
        ("effort", "most", mintin.UsageError),
        ("effort", 3, TypeError),
        ("threads", 0, mintin.UsageError),
        ("threads", 1.5, TypeError),
        ("max_gap", float("nan"), mintin.UsageError),
        ("max_gap", "3", TypeError),
        ("snap", -1, mintin.UsageError),
        ("progress", True, TypeError),
    ],
)
def test_a_bad_option_is_named(name: str, value: object, kind: type[Exception]) -> None:
    options: dict[str, Any] = {name: value}
    with pytest.raises(kind, match=f"^{name} must be"):
        mintin.triangulate(KITE, **options)
