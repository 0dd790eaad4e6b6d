"""`triangulate`, for points in memory."""

from __future__ import annotations

import json

from . import _coordinates, _native, _progress
from . import _keywords as check
from ._errors import InputError, warn
from ._keywords import Effort
from ._progress import Watcher
from ._results import Mesh, build
from ._shapes import Shapes


def triangulate(
    points: object,
    *,
    breaklines: object = None,
    lakes: object = None,
    holes: object = None,
    boundary: object = None,
    max_gap: float | None = None,
    densify: float | None = None,
    snap: float | None = None,
    effort: Effort = "normal",
    threads: int | None = None,
    progress: Watcher = None,
) -> Mesh:
    """Finds the triangulation with the least total edge length in x and y.

    The triangles index the rows of `points`, and after those the vertices that shapes add. Of rows
    with equal x and y, the first stands for all.

    Shapes are in the points' real coordinates. Each keyword takes an array of positions, anything
    with `__geo_interface__`, a GeoJSON dictionary, or a list of these. A list of arrays within that
    list is one polygon: its outline, and then its inner rings.

    Args:
        points: An (n, 2) or (n, 3) array or list of integers or floats, which are taken as exactly
            their binary values. Or laspy's `LasData` or point record, which is read as `solve`
            reads its file: as exact decimals, and without the withheld points.
        breaklines: Lines and rings that become edges.
        lakes: Polygons whose rings become edges. The points in the water are dropped.
        holes: Polygons to leave out.
        boundary: Polygons whose union the mesh covers, in place of the convex hull.
        max_gap: Cover only the Delaunay triangles whose circumcircle is at most this far across.
        densify: First split the shapes' segments into pieces of at most this length.
        snap: Round the shapes' vertices to multiples of this.
        effort: How much work a void or a hard face may take before it is left unproven.
        threads: The most threads to use. By default one for each core.
        progress: A tqdm bar, or a function that takes a `Progress`. Its exception stops the call.

    Raises:
        InputError: The points are fewer than three, on one line, not finite or wrongly shaped, a
            float64 cannot hold one exactly, or the area is empty.
    """
    keywords: dict[str, object] = {
        "max_gap": check.length("max_gap", max_gap),
        "densify": check.length("densify", densify),
        "snap": check.length("snap", snap),
        "effort": check.word("effort", effort),
        "threads": check.threads(threads),
    }
    survey = _coordinates.las_records(points) or _coordinates.points(points)
    # A line with a z would replace the points on it, for a height that the result has no room for.
    has_heights = isinstance(survey, tuple) or survey.shape[1] == 3
    given = {"breaklines": breaklines, "lakes": lakes, "holes": holes, "boundary": boundary}
    drawing = {name: Shapes(name, each, keeps_heights=has_heights) for name, each in given.items()}
    for name, shapes in drawing.items():
        keywords[name] = (shapes.lines, shapes.polygons) if shapes else None
        warn(shapes.warnings())
    if boundary is not None and not drawing["boundary"]:
        raise InputError("boundary has no polygon, so the area is empty")
    if not any(drawing.values()) and (densify or snap):
        warn(["no line or polygon was given, so densify and snap did nothing"])

    rows, triangles, edges, text = _native.triangulate(
        survey, keywords, _progress.callback(progress)
    )
    found = json.loads(text)
    warn(found["warnings"])
    return build(Mesh, {**found, "points": rows, "triangles": triangles, "imposed_edges": edges})
