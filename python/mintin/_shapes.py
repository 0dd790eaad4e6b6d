"""Reads the lines and polygons of one keyword of `triangulate`."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sized
from numbers import Number
from typing import Any

import numpy as np

from . import _coordinates
from ._coordinates import Reals
from ._errors import InputError

# Deeper lists and collections are refused. One that holds itself would never end.
MAX_DEPTH = 32
# For each GeoJSON type: whether it has several parts, and whether a part is a polygon.
GEOMETRIES = {
    "LineString": (False, False),
    "LinearRing": (False, False),
    "MultiLineString": (True, False),
    "Polygon": (False, True),
    "MultiPolygon": (True, True),
}
MEMBERS = {"FeatureCollection": "features", "GeometryCollection": "geometries"}


class Shapes:
    """Each line and ring has three columns, with NaN for a missing z."""

    def __init__(self, name: str, value: object, *, keeps_heights: bool) -> None:
        self.name, self.keeps_heights = name, keeps_heights
        self.lines: list[Reals] = []
        self.polygons: list[list[Reals]] = []
        self.skipped_points = 0
        self.add(value, 0)

    def __bool__(self) -> bool:
        return bool(self.lines or self.polygons)

    def warnings(self) -> list[str]:
        text = f"{self.name}: {self.skipped_points} point geometries were skipped"
        return [text] if self.skipped_points else []

    def add(self, value: object, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise InputError(f"{self.name} is nested more than {MAX_DEPTH} deep")
        value = getattr(value, "__geo_interface__", value)
        if value is None:
            return
        if isinstance(value, Mapping):
            self.add_geojson(value, depth)
            return
        if isinstance(value, (str, bytes, os.PathLike)) or not isinstance(value, Iterable):
            raise TypeError(
                f"{self.name} must be arrays or objects with __geo_interface__, not "
                f"{type(value).__name__}; only solve reads files"
            )
        if hasattr(value, "__array__"):
            value = np.asanyarray(value)
        parts = value if isinstance(value, np.ndarray) else list(value)
        levels = levels_to_numbers(parts)
        if levels in (1, 2):
            self.add_run(parts)
        elif levels == 3 and depth > 0 and self.name != "breaklines":
            self.add_polygon([self.ring(ring) for ring in parts])
        else:
            for part in parts:
                self.add(part, depth + 1)

    def add_run(self, positions: object) -> None:
        """A bare array is a breakline, or else the outline of a polygon."""
        if self.name == "breaklines":
            self.add_line(self.line(positions))
        else:
            self.add_polygon([self.ring(positions)])

    def add_geojson(self, value: Mapping[str, Any], depth: int) -> None:
        kind = str(value.get("type"))
        if kind == "Feature":
            self.add(value.get("geometry"), depth + 1)
        elif kind in MEMBERS:
            for member in self.items(value.get(MEMBERS[kind]), kind):
                self.add(member, depth + 1)
        elif kind in ("Point", "MultiPoint"):
            self.skipped_points += 1
        elif kind in GEOMETRIES:
            has_parts, is_polygon = GEOMETRIES[kind]
            coordinates = value.get("coordinates")
            for part in self.items(coordinates, kind) if has_parts else [coordinates]:
                if is_polygon:
                    self.add_polygon([self.path(ring, kind) for ring in self.items(part, kind)])
                else:
                    self.add_line(self.path(part, kind))
        else:
            raise InputError(f"{self.name}: {kind!r} is no type of geometry or feature")

    def add_line(self, line: Reals) -> None:
        if len(line):
            self.lines.append(line)

    def add_polygon(self, rings: list[Reals]) -> None:
        if rings and len(rings[0]):
            self.polygons.append(rings)

    def items(self, value: object, kind: str) -> list[Any]:
        if isinstance(value, (str, bytes, Mapping)) or not isinstance(value, Iterable):
            raise InputError(f"{self.name}: a {kind} has {type(value).__name__} in place of a list")
        return list(value)

    def path(self, positions: object, kind: str) -> Reals:
        """GeoJSON lets each position have its own length, and more values after z."""
        listed = self.items(positions, kind)
        lengths = {len(each) if isinstance(each, Sized) else 0 for each in listed}
        if lengths not in ({2}, {3}) and min(lengths, default=0) >= 2:
            listed = [[*each, np.nan][:3] for each in listed]
        return self.line(listed)

    def line(self, positions: object) -> Reals:
        given = _coordinates.rows(f"each line of {self.name}", positions)
        width = given.shape[1] if self.keeps_heights else 2
        line = np.full((len(given), 3), np.nan)
        line[:, :width] = given[:, :width]
        return line

    def ring(self, positions: object) -> Reals:
        """An array need not repeat its first row, so closing it is no repair to warn of."""
        line = self.line(positions)
        is_open = len(line) > 0 and (line[0, :2] != line[-1, :2]).any()
        return np.concatenate([line, line[:1]]) if is_open else line


def levels_to_numbers(value: object) -> int | None:
    """2 for a run of positions, and 3 for a list of those. None for anything deeper or else."""
    for levels in range(4):
        if isinstance(value, Number):
            return levels
        if isinstance(value, (str, bytes, Mapping)) or hasattr(type(value), "__geo_interface__"):
            return None
        if hasattr(value, "__array__") and not isinstance(value, np.ndarray):
            value = np.asarray(value)
        if not isinstance(value, Sized) or not isinstance(value, Iterable) or len(value) == 0:
            return None
        value = next(iter(value))
    return None
