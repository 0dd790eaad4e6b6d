"""What the calls return. Lengths are in the units of the points, and later versions add fields."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

# The least x and y, then the greatest.
Box = tuple[float, float, float, float]
Result = TypeVar("Result")


@dataclass(frozen=True)
class UnprovenRegion:
    """A part of a mesh that is valid, but may be heavier than its optimum.

    Attributes:
        bounds: Its least x and y, then its greatest.
        vertices: The number of its vertices.
        gap: How much heavier it can be.
        limited_by_memory: Whether more memory, at the same effort, would have let the proof go on.
    """

    bounds: Box
    vertices: int
    gap: float
    limited_by_memory: bool


@dataclass(frozen=True, eq=False, repr=False)
class Mesh:
    """What `triangulate` returns.

    Attributes:
        points: The caller's rows, all of them and in order, and then the added vertices.
        triangles: Three rows of `points` for each triangle, counter-clockwise.
        imposed_edges: Two rows for each edge that the mesh had to hold, its whole border included.
            It is empty without constraints.
        weight: The length of all edges in x and y, each counted once.
        lower_bound: No triangulation weighs less.
        optimal: Whether the mesh is proven to have the minimum weight.
        unproven_regions: Where it is not, with the largest gap first.
    """

    points: NDArray[np.float64]
    triangles: NDArray[np.int64]
    imposed_edges: NDArray[np.int64]
    weight: float
    lower_bound: float
    optimal: bool
    unproven_regions: list[UnprovenRegion]

    def __repr__(self) -> str:
        return (
            f"<Mesh of {len(self.points)} points and {len(self.triangles)} triangles, "
            f"weight={self.weight}, optimal={self.optimal}>"
        )


@dataclass(frozen=True, eq=False, repr=False)
class MeshPart:
    """A chunk or a box of a mesh file. It needs no other part.

    Attributes:
        points: The x, y and z of each vertex.
        triangles: Three rows of `points` for each triangle, counter-clockwise.
        imposed_edges: Two rows for each edge that the mesh had to hold.
        ids: The number of each vertex in the file, in rising order.
        own_count: So many of the first points are this part's own. A chunk's others are corners
            that later chunks own. A box owns all.
    """

    points: NDArray[np.float64]
    triangles: NDArray[np.int64]
    imposed_edges: NDArray[np.int64]
    ids: NDArray[np.int64]
    own_count: int

    def __repr__(self) -> str:
        return f"<MeshPart of {len(self.points)} points and {len(self.triangles)} triangles>"


@dataclass(frozen=True)
class MeshHeader:
    """What a mesh file says of the whole mesh.

    Attributes:
        vertices, triangles: The numbers in the file.
        bounds: The least x and y of the vertices, then the greatest.
        epsg, wkt: The coordinate system's code and its well-known text, where they are known.
        weight, lower_bound, optimal, unproven_regions, hull_vertices: As in the `Report`.
        max_edge, clip: The limit on edges and the box by which the mesh was cut, if it was.
        constrained: Whether the mesh need not fill the convex hull.
        imposed_edges, dropped_points: Their numbers, before any cut.
    """

    vertices: int
    triangles: int
    bounds: Box
    epsg: int | None
    wkt: str | None
    weight: float
    lower_bound: float
    optimal: bool
    unproven_regions: list[UnprovenRegion]
    hull_vertices: int
    max_edge: float | None
    clip: Box | None
    constrained: bool
    imposed_edges: int
    dropped_points: int


@dataclass(frozen=True)
class ConstraintReport:
    """What the constraints of a job have done.

    Attributes:
        outside: The distinct points that were dropped outside the area or in a hole.
        in_water: Those that were dropped in a lake.
        added_vertices: The vertices that are not among the points.
        imposed_edges: The edges that the mesh had to hold, its whole border included.
        snap_step: The step to which the shapes were rounded, if there are any.
    """

    outside: int
    in_water: int
    added_vertices: int
    imposed_edges: int
    snap_step: float | None


@dataclass(frozen=True)
class Report:
    """What `solve` returns: the keys of the command's report, which docs/solve.md explains.

    `constraints` is None without any. `peak_rss_bytes` is that of the whole process since it began,
    and so includes what the interpreter holds.
    """

    points_read: int
    withheld: int
    filtered: int
    nodata: int
    duplicates: int
    constraints: ConstraintReport | None
    vertices: int
    hull_vertices: int
    triangles: int
    triangles_written: int
    weight: float
    lower_bound: float
    optimal: bool
    unproven_regions: list[UnprovenRegion]
    lattice_step: float | None
    tiles: int
    tile_points: int
    regions: int
    edge_counts: dict[str, int]
    resumed: bool
    threads: int
    peak_rss_bytes: int
    largest_merge_bytes: int
    peak_scratch_bytes: int
    seconds: dict[str, float]
    serial_seconds: float
    warnings: list[str]


@dataclass(frozen=True)
class Verified:
    """What `verify` has found in a mesh without faults.

    Attributes:
        vertices, triangles, imposed_edges: The numbers in the file.
        weight: The length of its edges, as measured.
        unproven_flips: The edges that a flip would shorten, all in regions listed as unproven.
        points: The input points that the vertices match, if any were given.
        dropped_points: The input points that are no vertices.
        unchecked: What this pass does not show: a name such as "optimality", and why not.
    """

    vertices: int
    triangles: int
    imposed_edges: int
    weight: float
    unproven_flips: int
    points: int | None
    dropped_points: int
    unchecked: dict[str, str]


@dataclass(frozen=True)
class Exported:
    """The numbers of `vertices` and `triangles` that `export` has written."""

    vertices: int
    triangles: int


@dataclass(frozen=True)
class Rastered:
    """The grid that `raster` has written.

    Attributes:
        cell: The side of a cell.
        columns, rows: The numbers of cells.
        bounds: The outer edges of the cells: the least x and y, then the greatest.
        filled_cells: The cells that have a height.
        nodata: The value of all others.
    """

    cell: float
    columns: int
    rows: int
    bounds: Box
    filled_cells: int
    nodata: float


def build(kind: type[Result], values: Mapping[str, Any]) -> Result:
    """Makes one of the classes above from the compiled module's JSON, where None may be left out."""

    def convert(name: str, value: Any) -> object:  # noqa: ANN401
        if value is None:
            return None
        if name in ("bounds", "clip"):
            return tuple(value)
        if name == "unproven_regions":
            return [build(UnprovenRegion, region) for region in value]
        return build(ConstraintReport, value) if name == "constraints" else value

    names = [field.name for field in fields(kind)]  # type: ignore[arg-type]
    return kind(**{name: convert(name, values.get(name)) for name in names})
