"""`solve`, from point files to a mesh file."""

from __future__ import annotations

import json
from collections.abc import Iterable
from typing import Literal

from . import _keywords as check
from . import _native, _progress
from ._errors import UnprovenError, UsageError, warn
from ._keywords import Classes, Effort, Path, Paths, Raw, Returns, Size
from ._progress import Watcher
from ._results import Report, build


def solve(
    inputs: Paths,
    output: Path,
    *,
    memory: Size | None = None,
    threads: int | None = None,
    work_dir: Path | None = None,
    restart: bool = False,
    tile_points: int | None = None,
    duplicates: Literal["lowest", "highest", "mean", "error"] = "lowest",
    effort: Effort = "normal",
    require_optimal: bool = False,
    max_edge: float | None = None,
    report: Path | None = None,
    skeleton: Path | None = None,
    breaklines: Paths | None = None,
    lakes: Paths | None = None,
    holes: Paths | None = None,
    boundary: Paths | None = None,
    max_gap: float | None = None,
    densify: float | None = None,
    snap: float | None = None,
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
) -> Report:
    """Triangulates point files of any size into one mesh file, within a memory budget.

    The output appears whole or not at all. After Ctrl-C, a kill or a full disk, the same call
    resumes from the finished work.

    Args:
        inputs: One or many: point files, folders of LAS and LAZ files, or "@list.txt".
        output: The mesh. Its extension names the format, such as .mwt or .ply.
        memory: The most that the job adds to the process, as bytes or such as "2G". At least "64M",
            and by default half of what the process may use.
        threads: The most threads to use. By default one for each core.
        work_dir: The folder for scratch files. By default the output's name with ".mintin-work".
        restart: Discard what that folder holds.
        tile_points: The points in a tile. It never changes the result.
        duplicates: The z of points that share x and y.
        effort: How much work a void or a hard face may take before it is left unproven.
        require_optimal: Raise `UnprovenError` if any is. The mesh is written all the same.
        max_edge: Leave out the triangles with a longer edge.
        report: Also write the report to this file, as JSON.
        skeleton: Also draw the certain edges of a small input, to this .svg file.
        breaklines: Vector files, each perhaps as "file:layer", whose lines and rings become edges.
        lakes: Those whose rings become edges. The points in the water are dropped.
        holes: Those whose polygons are left out.
        boundary: Those whose polygons the mesh covers, in place of the convex hull.
        max_gap: Cover only the Delaunay triangles whose circumcircle is at most this far across.
        densify: First split the shapes' segments into pieces of at most this length.
        snap: Round the shapes' vertices to multiples of this.
        classes: Keep only these LAS classes, such as 2 for ground.
        drop_classes: Leave out these LAS classes.
        returns: Keep only this return of each LAS pulse.
        bounds: Keep only the points in (min x, min y, max x, max y).
        nodata: Skip the points with this z.
        crs: Override the files' coordinate systems: "EPSG:CODE", a .prj file, or "none".
        raw: Read the inputs as bare little-endian numbers of this type.
        dims: The numbers for each point in such a file: 2, which is the default, or 3.
        columns: A table's x, y and perhaps z, by name or by position, counted from 1.
        separator: What separates a table's columns. By default it is detected.
        decimal: A table's decimal mark, "." or ",". By default it is detected.
        skip_lines: The lines to pass over at the top of a table.
        progress: A tqdm bar, or a function that takes a `Progress`. Its exception stops the job.
    """
    keywords = {
        "read": check.reading(locals()),
        "inputs": check.paths("inputs", inputs, may_be_empty=False),
        "output": check.path("output", output),
        "memory": check.memory(memory),
        "threads": check.threads(threads),
        "work_dir": check.optional_path("work_dir", work_dir),
        "restart": check.switch("restart", restart),
        "tile_points": check.count("tile_points", tile_points, 16),
        "duplicates": check.word("duplicates", duplicates),
        "effort": check.word("effort", effort),
        "max_edge": check.length("max_edge", max_edge),
        "report": check.optional_path("report", report),
        "skeleton": check.optional_path("skeleton", skeleton),
        "breaklines": check.paths("breaklines", breaklines),
        "lakes": check.paths("lakes", lakes),
        "holes": check.paths("holes", holes),
        "boundary": check.paths("boundary", boundary, may_be_empty=boundary is None),
        "max_gap": check.length("max_gap", max_gap),
        "densify": check.length("densify", densify),
        "snap": check.length("snap", snap),
    }
    check.switch("require_optimal", require_optimal)
    if skeleton is not None:
        if not check.path("skeleton", skeleton).lower().endswith(".svg"):
            raise UsageError("skeleton needs a name that ends in .svg")
        for name in ("breaklines", "lakes", "holes", "boundary", "max_gap"):
            if keywords[name]:
                raise UsageError(f"skeleton cannot be used with {name}")

    found = build(Report, json.loads(_native.solve(keywords, _progress.callback(progress))))
    warn(found.warnings)
    if require_optimal and not found.optimal:
        raise UnprovenError(f"{keywords['output']}: written, but not proven optimal", found)
    return found
