"""What is made from a mesh file: `verify`, `export` and `raster`."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Mapping

from . import _keywords as check
from . import _native, _progress
from ._errors import warn
from ._keywords import Classes, Path, Paths, Raw, Returns, Size
from ._progress import Watcher
from ._results import Exported, Rastered, Verified, build


def verify(
    mesh: Path,
    *,
    points: Paths | None = None,
    memory: Size | None = None,
    threads: int | None = None,
    work_dir: Path | None = None,
    classes: Classes | None = None,
    drop_classes: Classes | None = None,
    returns: Returns | None = None,
    bounds: Iterable[float] | None = None,
    nodata: float | None = None,
    crs: Path | None = None,
    raw: Raw | None = None,
    dims: int | None = None,
    columns: Iterable[str | int] | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    skip_lines: int = 0,
    progress: Watcher = None,
) -> Verified:
    """Checks that a mesh file is valid, and that no flip shortens an edge.

    That does not show that its weight is the global minimum: only the solver proves that.

    Args:
        mesh: The mesh file.
        points: Also check that the vertices are exactly the points of these inputs. The keywords
            from `classes` to `skip_lines` say how they were read, as for `solve`.
        memory, threads, progress: As for `solve`.
        work_dir: The folder for scratch files. By default that of the mesh.

    Raises:
        InputError: It names the first fault, and where that is.
    """
    keywords = {
        "read": check.reading(locals()),
        "mesh": check.path("mesh", mesh),
        # A pattern that has matched no file must not turn the comparison off.
        "points": check.paths("points", points, may_be_empty=points is None),
        "memory": check.memory(memory),
        "threads": check.threads(threads),
        "work_dir": check.optional_path("work_dir", work_dir),
    }
    found = json.loads(_native.verify(keywords, _progress.callback(progress)))
    unchecked = {re.sub(r"\B(?=[A-Z])", "_", name).lower(): why for name, why in found["unchecked"]}
    return build(Verified, {**found, "unchecked": unchecked})


def export(
    mesh: Path,
    output: Path,
    *,
    bounds: Iterable[float] | None = None,
    max_edge: float | None = None,
    memory: Size | None = None,
    threads: int | None = None,
    progress: Watcher = None,
) -> Exported:
    """Writes a .mwt mesh, or a part of it, in another format.

    Args:
        mesh: The .mwt file.
        output: Its extension names the format. It appears whole or not at all.
        bounds: Keep only the vertices in (min x, min y, max x, max y), and what lies between them.
        max_edge: Leave out the triangles with a longer edge.
        memory, threads, progress: As for `solve`.
    """
    found = json.loads(_native.export(shared_keywords(locals()), _progress.callback(progress)))
    warn(found["warnings"])
    return build(Exported, found)


def raster(
    mesh: Path,
    output: Path,
    *,
    cell: float | None = None,
    bounds: Iterable[float] | None = None,
    max_edge: float | None = None,
    memory: Size | None = None,
    threads: int | None = None,
    progress: Watcher = None,
) -> Rastered:
    """Writes the heights of a mesh as a GeoTIFF.

    Args:
        mesh: The mesh file.
        output: The .tif file. It appears whole or not at all.
        cell: The side of a cell. By default it follows from the spacing of the vertices.
        bounds: Make the cells whose centres lie in (min x, min y, max x, max y).
        max_edge: Leave the cells in triangles with a longer edge without a height.
        memory, threads, progress: As for `solve`.
    """
    keywords, side = shared_keywords(locals()), check.length("cell", cell)
    found = json.loads(_native.raster(keywords, side, _progress.callback(progress)))
    warn(found["warnings"])
    # It comes as text, since JSON has no NaN.
    return build(Rastered, {**found, "nodata": float(found["nodata"])})


def shared_keywords(given: Mapping[str, object]) -> dict[str, object]:
    """Takes those of `export` from a function's `locals()`."""
    return {
        "mesh": check.path("mesh", given["mesh"]),
        "output": check.path("output", given["output"]),
        "bounds": check.bounds(given["bounds"]),
        "max_edge": check.length("max_edge", given["max_edge"]),
        "memory": check.memory(given["memory"]),
        "threads": check.threads(given["threads"]),
    }
