#!/usr/bin/env python3
"""Solves every row of a table of reference results, and compares.

    tools/corpus.py CORPUS/expected.tsv --needs core --tile-points 1000 -- --threads 1
    tools/corpus.py CORPUS/near-ties.json

A table is tab-separated, with `input` and any of `flags`, `needs`, `result`, `vertices`,
`triangles` and `weight`. Files are relative to the table. A JSON file lists `points` and their
`edges`.
"""

from __future__ import annotations

import argparse
import csv
import hashlib
import json
import math
import struct
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
Row = dict[str, str]
# A name, and the fault if there is one.
Result = tuple[str, str | None]


@dataclass
class Solver:
    binary: Path
    folder: Path
    flags: list[str]

    @property
    def mesh(self) -> Path:
        return self.folder / "mesh.ply"

    @property
    def report(self) -> Path:
        return self.folder / "report.json"

    def run(self, source: Path, flags: list[str]) -> subprocess.CompletedProcess[str]:
        command = [self.binary, "solve", source, "-o", self.mesh, "--report", self.report]
        arguments = [*map(str, command), "--quiet", *self.flags, *flags]
        return subprocess.run(arguments, capture_output=True, text=True, check=False)

    def digest(self) -> str:
        return hashlib.sha256(self.mesh.read_bytes()).hexdigest()


def check_row(solver: Solver, folder: Path, row: Row, options: argparse.Namespace) -> Result:
    flags = row.get("flags", "").split()
    name = " ".join([row["input"], *flags])
    flags = [str(folder / word) if (folder / word).is_file() else word for word in flags]
    run = solver.run(folder / row["input"], flags)
    wanted = row.get("result", "mesh")
    if run.returncode != 0:
        is_clear_error = run.returncode == 1 and row["input"] in run.stderr
        is_allowed = is_clear_error and wanted != "mesh"
        return name, None if is_allowed else f"exit {run.returncode}: {run.stderr.strip()}"
    if wanted == "error":
        return name, "gave a mesh"

    report = json.loads(solver.report.read_text())
    name += f" ({report['seconds']['total']:.2f} s)"
    for key in ("vertices", "triangles"):
        if row.get(key) and report[key] != int(row[key]):
            return name, f"{report[key]} {key}, not {row[key]}"
    if row.get("weight"):
        if not report["optimal"]:
            return name, f"not proven: {report['unproven_regions']}"
        if not math.isclose(report["weight"], float(row["weight"]), rel_tol=options.tolerance):
            return name, f"weight {report['weight']}, not {row['weight']}"
    digest = solver.digest()
    for size in options.tile_points:
        run = solver.run(folder / row["input"], [*flags, "--tile-points", size])
        if run.returncode != 0 or solver.digest() != digest:
            return name, f"other bytes at --tile-points {size} {run.stderr.strip()}"
        if json.loads(solver.report.read_text())["optimal"] != report["optimal"]:
            return name, f"another proof status at --tile-points {size}"
    return name, None


def check_table(solver: Solver, options: argparse.Namespace) -> Iterator[Result]:
    with options.table.open(newline="") as table:
        for row in csv.DictReader(table, delimiter="\t", restval=""):
            is_needed = not options.needs or row.get("needs") in options.needs
            if is_needed and int(row.get("vertices") or 0) <= options.max_vertices:
                yield check_row(solver, options.table.parent, row, options)


def edges_of(mesh: Path) -> set[frozenset[tuple[float, float]]]:
    header, body = mesh.read_bytes().split(b"end_header\n", 1)
    vertex_bytes = 24 * int(header.split(b"element vertex ")[1].split()[0])
    points = [(x, y) for x, y, _ in struct.iter_unpack("<3d", body[:vertex_bytes])]
    return {
        frozenset((points[start], points[end]))
        for _, a, b, c in struct.iter_unpack("<B3i", body[vertex_bytes:])
        for start, end in ((a, b), (b, c), (c, a))
    }


def check_edges(solver: Solver, cases: Path) -> Iterator[Result]:
    source = solver.folder / "case.xy"
    for index, case in enumerate(json.loads(cases.read_text())):
        points = [(x, y) for x, y in case["points"]]
        source.write_text("".join(f"{x} {y}\n" for x, y in points))
        run = solver.run(source, [])
        expected = {frozenset((points[a], points[b])) for a, b in case["edges"]}
        is_right = run.returncode == 0 and edges_of(solver.mesh) == expected
        yield f"case {index}", None if is_right else f"other edges {run.stderr.strip()}"


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("table", type=Path)
    parser.add_argument("--binary", type=Path, default=ROOT / "target/release/mintin")
    parser.add_argument("--needs", action="append", help="only rows of this kind")
    parser.add_argument("--max-vertices", type=float, default=math.inf)
    parser.add_argument("--tolerance", type=float, default=1e-12, help="of weights, relative")
    parser.add_argument(
        "--tile-points", action="append", default=[], help="also expect the same bytes at this size"
    )
    arguments = [*sys.argv[1:], "--"]
    split = arguments.index("--")
    options = parser.parse_args(arguments[:split])

    passed = failed = 0
    with tempfile.TemporaryDirectory() as folder:
        solver = Solver(options.binary, Path(folder), arguments[split + 1 : -1])
        is_table = options.table.suffix != ".json"
        results = check_table(solver, options) if is_table else check_edges(solver, options.table)
        for name, fault in results:
            print(f"FAIL {name}: {fault}" if fault else f"ok   {name}", flush=True)
            passed, failed = passed + (fault is None), failed + (fault is not None)
    print(f"{passed} passed, {failed} failed")
    return int(failed > 0 or passed == 0)


if __name__ == "__main__":
    sys.exit(main())
