"""`triangulate` with breaklines, lakes, holes, a boundary and a limit on gaps."""

from __future__ import annotations

import copy
import random
import warnings
from typing import Any

import numpy as np
import pytest
import shapely

import mintin
from support import KITE, areas, corners, square

GRID = np.array([[x, y, x + y] for x in range(11) for y in range(11)], dtype=float)
POND = shapely.Polygon(square(1.5, 8.5), [square(3.5, 6.5)])


def test_a_breakline_is_an_edge_in_every_form() -> None:
    line = [[0, 0], [8, 0]]
    geometry = {"type": "LineString", "coordinates": line}
    feature = {"type": "Feature", "geometry": geometry, "properties": {}}
    for form in [
        line,
        [line],
        [[line]],
        [[], line],
        np.array(line),
        np.array([line]),
        (each for each in [np.array(line)]),
        geometry,
        {"type": "LineString", "coordinates": [[0, 0], [8, 0, 5, 77]]},
        {"type": "FeatureCollection", "features": [{**feature, "geometry": None}, feature]},
        shapely.LineString(line),
        shapely.MultiLineString([line]),
        shapely.GeometryCollection([shapely.Polygon(), shapely.LineString(line)]),
        np.array([shapely.LineString(line), None]),
    ]:
        mesh = mintin.triangulate(KITE, breaklines=form)
        assert mesh.weight == 28 and [0, 2] in np.sort(mesh.imposed_edges).tolist(), form


def test_added_vertices_follow_the_callers_rows() -> None:
    mesh = mintin.triangulate(GRID, breaklines=[[0.5, 0.25, 70], [2.5, 0.25, 90]], densify=1)
    assert np.array_equal(mesh.points[: len(GRID)], GRID)
    added = sorted(mesh.points[len(GRID) :].tolist())
    assert added == [[0.5, 0.25, 70], [1.5, 0.25, 80], [2.5, 0.25, 90]]
    assert set(mesh.triangles.flat) == set(range(len(mesh.points))) and areas(mesh).sum() == 100


def test_a_drawn_height_replaces_a_point_only_if_the_points_have_heights() -> None:
    line = [[0, 0, 50], [1, 1, 50]]
    assert 0 not in mintin.triangulate(GRID, breaklines=line).triangles
    assert mintin.triangulate(GRID[:, :2], breaklines=line).points.shape == (len(GRID), 2)


def test_snap_rounds_the_shapes() -> None:
    mesh = mintin.triangulate(GRID[:, :2], breaklines=[[0.4, 0.6], [1.6, 0.4]], snap=0.5)
    assert sorted(mesh.points[len(GRID) :].tolist()) == [[0.5, 0.5], [1.5, 0.5]]


def test_polygons_shape_the_area() -> None:
    def area(**shapes: Any) -> float:  # noqa: ANN401
        return float(areas(mintin.triangulate(GRID, **shapes)).sum())

    rings = [square(1.5, 8.5), square(3.5, 6.5)]
    assert area(holes=square(1.5, 8.5)) == 51
    assert area(holes=POND) == area(holes=[rings]) == area(holes=POND.boundary) == 60
    assert area(boundary=POND) == 40
    with pytest.warns(mintin.MintinWarning, match="overlapping"):
        assert area(holes=rings) == 51
    assert area(boundary=[square(0, 2), square(3, 4)]) == 5
    assert area(lakes=POND) == area(breaklines=POND) == area(holes=[]) == 100


def test_dropped_points_keep_their_rows() -> None:
    mesh = mintin.triangulate(GRID, lakes=POND)
    is_used = np.isin(np.arange(len(GRID)), mesh.triangles)
    assert np.array_equal(is_used, ~shapely.contains_xy(POND, GRID[:, 0], GRID[:, 1]))
    assert np.array_equal(mesh.points[: len(GRID)], GRID)


def test_max_gap_leaves_a_void_out() -> None:
    islands = np.concatenate([GRID, GRID + [50, 0, 0]])
    assert areas(mintin.triangulate(islands, max_gap=2)).sum() == 200


@pytest.mark.parametrize(
    ("shapes", "words"),
    [
        ({"holes": {"type": "Polygon", "coordinates": [square(2, 4)]}}, "closed"),
        ({"breaklines": shapely.Point(1, 1)}, "breaklines: 1 point geometries"),
        ({"densify": 1}, "did nothing"),
    ],
)
def test_warnings_point_at_the_caller(shapes: dict[str, Any], words: str) -> None:
    with pytest.warns(mintin.MintinWarning, match=words) as caught:
        mintin.triangulate(GRID, **shapes)
    assert [warning.filename for warning in caught] == [__file__]


def test_bad_shapes_are_refused_by_keyword() -> None:
    endless: list[object] = []
    endless.append(endless)
    for name, value, kind in [
        ("breaklines", "roads.shp", TypeError),
        ("breaklines", [1, 2], mintin.InputError),
        ("breaklines", np.zeros((4, 5)), mintin.InputError),
        ("breaklines", [[0, 0], [np.nan, 1]], mintin.InputError),
        ("lakes", {"type": "Circle"}, mintin.InputError),
        ("lakes", {"type": "Polygon"}, mintin.InputError),
        ("holes", endless, mintin.InputError),
        ("holes", np.ma.masked_equal(square(2, 4), 4), mintin.InputError),
        ("boundary", [], mintin.InputError),
        ("boundary", square(500, 600), mintin.InputError),
    ]:
        shapes: dict[str, Any] = {name: value}
        with pytest.raises(kind, match=name):
            mintin.triangulate(GRID, **shapes)


def test_mutated_geojson_gives_a_mesh_or_an_error_that_names_the_keyword() -> None:
    lake = {"type": "MultiPolygon", "coordinates": [[square(1.5, 8.5), square(3.5, 6.5)]]}
    whole = {"type": "FeatureCollection", "features": [{"type": "Feature", "geometry": lake}]}
    strays: list[object] = [None, 3, 1e308, "x", "Point", "LineString", {}, lake]
    strays += [[], [[]], [1], [None, None]]
    chance, outcomes = random.Random(1), set()
    for _ in range(400):
        node: Any = copy.deepcopy(whole)
        mutated = node
        while True:
            key = chance.choice(list(node) if isinstance(node, dict) else range(len(node)))
            if not isinstance(node[key], (dict, list)) or chance.random() < 0.15:
                break
            node = node[key]
        node[key] = chance.choice(strays)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", mintin.MintinWarning)
                outcomes.add(len(corners(mintin.triangulate(GRID, lakes=mutated))) > 0)
        except (mintin.InputError, TypeError) as error:
            assert "lakes" in str(error), mutated
            outcomes.add(False)
    assert outcomes == {True, False}
