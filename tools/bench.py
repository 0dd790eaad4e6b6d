#!/usr/bin/env python3
"""Measures mintin from outside, and writes the figures to bench-data/.

    tools/bench.py                        the speed and void suites, in about five minutes
    tools/bench.py memory scale edges     other suites
    tools/bench.py county --points 1e9    a county's LAZ tiles to .mwt and `verify`, at any size
    tools/bench.py products               the raster and the viewer, on a hundred million points
    tools/bench.py ground --baseline OLD  surveys full of voids, in turn with another build

Times are also given in yardsticks: the time that one thread of `delaunator` needs for a million
uniform points, measured in the same run. Run it on an idle machine. Rows that need the reference
corpus are left out without it.
"""

from __future__ import annotations

import argparse
import csv
import json
import math
import os
import random
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import scale_plot
import view_bench
from bench_harness import ROOT, THREADS, Bench, Row, Usage, measure

DATA = ROOT / "bench-data"
ROUNDS = 9
# `mintin generate uniform` fills a square of this side.
SIDE = 2**27
PLOTTED = ("county", "scale")


def speed(bench: Bench) -> Iterator[Row]:
    """Each input's median run. All take turns with the yardstick, as a machine's speed drifts."""
    surveys = ("lidar/tiles-ign", "lidar/fusa.laz")
    sources = {
        "uniform": bench.yardstick_input,
        "terrain": bench.generate("terrain", 10**6, suffix="laz"),
        **{name: bench.corpus / name for name in surveys if (bench.corpus / name).exists()},
    }
    rounds = []
    for _ in range(ROUNDS):
        bench.measure_yardstick()
        rounds.append({name: bench.solve(path) for name, path in sources.items()})
    for name in sources:
        results = sorted((runs[name] for runs in rounds), key=lambda result: result[0].seconds)
        yield bench.describe(name, *results[ROUNDS // 2])


def voids(bench: Bench) -> Iterator[Row]:
    def hard_rows() -> Iterator[Row]:
        ponds = ["hard/lake-1000.xy", "hard/ell-2000.xy"]
        yield from bench.corpus_rows([*ponds, "lidar/brighton_beach_drone.laz"])
        yield from bench.corpus_rows(ponds, "--effort", "low")
        for spokes in (227, 501):
            yield bench.row(f"wheel of {spokes} spokes", bench.generate("wheel", spokes + 1))
        budget = ("--memory", "512M")
        ring = bench.generate("lake", 10**6, "--shore", 25_000)
        yield bench.row("lake with a shore of 25000", ring, *budget)
        angles = (math.tau * step / 10**5 for step in range(10**5))
        circle = ((round(1e12 * math.cos(a)), round(1e12 * math.sin(a))) for a in angles)
        yield bench.row("circle", bench.write_points(circle), *budget)
        pairs = ((x, y) for x in range(50_000) for y in (0, 10_000))
        yield bench.row("two parallel lines", bench.write_points(pairs), *budget)
        with bench.generate("uniform", 10**6, suffix="xy").open("a") as file:
            file.write(f"{1000 * SIDE} {300 * SIDE}\n")
        yield bench.row("uniform and an outlier", Path(file.name), *budget)

    return map(bench.verified, hard_rows())


def ground(bench: Bench) -> Iterator[Row]:
    """Each survey once, right after the baseline if there is one."""

    def compared(name: str, source: Path, *flags: object) -> Row:
        before = bench.baseline and bench.solve(
            source, *flags, mesh="mesh.mwt", binary=bench.baseline
        )
        usage, report = bench.solve(source, *flags, mesh="mesh.mwt")
        row = bench.describe(name, usage, report, *flags) | {
            "vertices": report["vertices"],
            "microseconds_per_vertex": round(usage.seconds / report["vertices"] * 1e6, 2),
        }
        if before:
            row["baseline_seconds"] = round(before[0].seconds, 2)
            row["baseline_optimal"] = str(before[1]["optimal"]).lower()
            row["speed_up"] = round(before[0].seconds / usage.seconds, 2)
        return row

    yield compared("uniform", bench.yardstick_input)
    folder = bench.corpus / "ground"
    if folder.exists():
        with (folder / "expected.tsv").open() as table:
            for entry in list(csv.DictReader(table, delimiter="\t")):
                source = folder / entry["input"]
                yield compared(source.name, source, *entry["flags"].split())
        points = bench.folder / "county.f64"
        measure(sys.executable, folder / "county.py", 4, points)
        yield compared("county.py 4", points, "--raw", "f64", "--dims", 2)


def lakes(bench: Bench) -> Iterator[Row]:
    for shore, effort in ((1000, "normal"), (4000, "high"), (10_000, "high")):
        source = bench.generate("lake", 15 * shore, "--shore", shore)
        flags = ("--effort", effort, "--memory", "2G")
        yield bench.row(f"lake with a shore of {shore}", source, *flags)


def wavy_lines(path: Path, count: int, segments: int) -> Path:
    """Evenly spaced lines across the square of `uniform`, with this many segments in all."""
    apart, steps = SIDE / count, segments // count
    with path.open("w") as file:
        for line in range(count):
            xs = (round(SIDE * (step + 1) / (steps + 2)) for step in range(steps + 1))
            ys = ((x, round(apart * (line + 0.5 + 0.3 * math.sin(line + x / apart)))) for x in xs)
            file.write(f"LINESTRING ({', '.join(f'{x} {y}' for x, y in ys)})\n")
    return path


def lines(bench: Bench) -> Iterator[Row]:
    """Imposed edges, each beside the same points without them."""
    source, budget = bench.generate("uniform", 10**7), ("--memory", "512M")
    yield bench.row("uniform", source, *budget, mesh="mesh.mwt")
    for count in (100, 300):
        breaklines = ("--breaklines", wavy_lines(bench.folder / "lines.wkt", count, 10**6))
        results = bench.solve(source, *breaklines, *budget, mesh="mesh.mwt")
        yield bench.describe(f"uniform, a million segments in {count} lines", *results, *budget)

    polygon, report = bench.folder / "polygon.wkt", bench.folder / "report.json"
    draw = random.Random(1).randrange
    inner = ", ".join(f"({draw(1, SIDE)} {draw(1, SIDE)})" for _ in range(10**5))
    outline = f"0 0, {SIDE} 0, {SIDE} {SIDE}, {SIDE // 2} {2 * SIDE}, 0 {SIDE}, 0 0"
    polygon.write_text(f"POLYGON (({outline}))\nMULTIPOINT ({inner})\n")
    outputs = ("-o", bench.folder / "polygon.mwt", "--report", report)
    usage = measure(bench.binary, "polygon", polygon, *outputs, "--threads", THREADS, "--quiet")
    yield bench.describe("polygon with inner points", usage, json.loads(report.read_text()))

    if (script := bench.corpus / "ground/county.py").exists():
        measure(sys.executable, script, 8, points := bench.folder / "county.f64")
        flags = ("--raw", "f64", "--dims", 2, "--max-gap", 1000, "--memory", "256M")
        yield bench.row("county.py 8", points, *flags, mesh="mesh.mwt")


def memory(bench: Bench) -> Iterator[Row]:
    for count, budget in ((4 * 10**6, "128M"), (10**7, "256M")):
        source = bench.generate("uniform", count)
        row = bench.row("uniform", source, "--memory", budget)
        yield bench.verified(row, "--points", source, "--memory", budget)


def scale(bench: Bench) -> Iterator[Row]:
    for count in (10**6, 5 * 10**6, 30 * 10**6):
        source = bench.generate("uniform", count)
        yield bench.row("uniform", source, "--memory", "512M", mesh="mesh.mwt")


def county(bench: Bench) -> Iterator[Row]:
    largest = bench.points or 10**9
    smaller = [count for count in (10**6, 30 * 10**6) if count < largest]
    for count in (*smaller, largest):
        tiles, budget = bench.generate_county(count), ("--memory", "1G")
        row = bench.row("county", tiles, *budget, mesh="mesh.mwt")
        yield bench.verified(row, "--points", tiles, *budget, mesh="mesh.mwt")


def products(bench: Bench) -> Iterator[Row]:
    """A raster with about a cell for each vertex, and the viewer, beside the solve of their mesh."""
    source = bench.generate("terrain", bench.points or 10**8, suffix="laz")
    solve, report = bench.solve(source, "--memory", "1G", mesh="mesh.mwt")

    def row(command: str, usage: Usage) -> Row:
        return {
            "command": command,
            "vertices": report["vertices"],
            "seconds": round(usage.seconds, 2),
            "yardsticks": round(usage.seconds / bench.yardstick, 2),
            "share_of_solve": round(usage.seconds / solve.seconds, 3),
            "cpu_seconds": round(usage.cpu_seconds, 2),
            "peak_mib": round(usage.peak_bytes / 2**20),
        }

    yield row("solve --memory 1G", solve)
    mesh, raster, log = (bench.folder / name for name in ("mesh.mwt", "dem.tif", "raster.log"))
    limits = ("--memory", "256M", "--threads", THREADS)
    with log.open("w") as file:
        usage = measure(bench.binary, "raster", mesh, "-o", raster, *limits, stderr=file)
    ((columns, rows),) = re.findall(r"(\d+) by (\d+) cells", log.read_text().replace(",", ""))
    sizes = {"cells": int(columns) * int(rows), "file_mb": round(raster.stat().st_size / 1e6, 1)}
    yield row("raster --memory 256M", usage) | sizes
    yield {"command": "view --memory 256M"} | view_bench.measure_view(bench.binary, mesh, *limits)


def edges(bench: Bench) -> Iterator[Row]:
    """The counts that Haas tabulates, per vertex, beside what his text states."""

    def totals(name: str, sources: Iterable[Path], **published: object) -> Row:
        results = [bench.solve(source, mesh="mesh.mwt") for source in sources]
        reports = [report for _, report in results]
        vertices = sum(report["vertices"] for report in reports)
        mesh_edges = sum(report["vertices"] + report["triangles"] - 1 for report in reports)

        def count(key: str) -> int:
            return sum(int(report["edge_counts"][key]) for report in reports)

        return {
            "input": name,
            "sets": len(reports),
            "haas_sets": published.get("sets", "-"),
            "vertices": vertices,
            "after_filter": round(count("diamond_half_edges") / 2 / vertices, 3),
            "haas_after_filter": published.get("after_filter", "-"),
            "possible_after_lmt": round(count("undecided_edges") / vertices, 3),
            "certain_after_lmt": round((mesh_edges - count("chosen_edges")) / vertices, 3),
            "polygons": round(count("polygons") / vertices, 3),
            "deferred_vertices": count("deferred_vertices"),
            "proven_sets": sum(report["optimal"] for report in reports),
            "haas_solved_sets": published.get("solved_sets", "-"),
            "peak_mib": round(max(usage.peak_bytes for usage, _ in results) / 2**20),
            "haas_half_edge_gb": published.get("half_edge_gb", "-"),
            "seconds": round(sum(usage.seconds for usage, _ in results), 2),
            "haas_seconds_on_other_hardware": published.get("seconds", "-"),
        }

    def samples(kind: str, count: int) -> Iterator[Path]:
        """Haas takes 25 of each size. Large sets differ so little that fewer do."""
        for seed in range(1, 1 + max(1, min(25, 3 * 10**6 // count))):
            yield bench.generate(kind, count, "--seed", seed)

    record = 30 * 10**6
    bound = f"<{3 * math.pi / math.tan(math.pi / 4.6):.2f}"
    for kind in ("uniform", "normal"):
        for count in (*(10**power for power in range(1, 7)), record):
            published: Row = {"sets": 25, "after_filter": bound} if kind == "uniform" else {}
            if (kind, count) == ("uniform", record):
                published |= {"half_edge_gb": 39, "seconds": "<240"}
            yield totals(f"{kind} {count}", samples(kind, count), **published)
    collections: dict[str, Row] = {
        "tsplib": {"sets": 94, "solved_sets": 94, "seconds": 8.5},
        "vlsi": {"sets": 102, "solved_sets": 101},
        "art": {"sets": 1, "solved_sets": 1, "seconds": "<1"},
    }
    for name, published in collections.items():
        if sources := sorted((bench.corpus / name).glob("*.tsp")):
            yield totals(name, sources, **published)


SUITES: dict[str, Callable[[Bench], Iterator[Row]]] = {
    suite.__name__: suite
    for suite in (speed, ground, voids, lakes, lines, memory, scale, county, products, edges)
}


def describe_machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return f"{THREADS} threads of {model[1] if model else os.uname().machine}"


def run_suite(bench: Bench, name: str) -> None:
    for _ in range(3):
        bench.measure_yardstick()
    rows = []
    for row in SUITES[name](bench):
        rows.append(row)
        print(" ".join(f"{key}={value}" for key, value in row.items()), flush=True)
    method = f"# tools/bench.py {name}: {describe_machine()}, yardstick {bench.yardstick:.3f} s"
    print(method)
    columns = list(dict.fromkeys(key for row in rows for key in row))
    body = ([str(row.get(key, "-")) for key in columns] for row in rows)
    table = ["\t".join(cells) for cells in (columns, *body)]
    (DATA / f"{name}.tsv").write_text("\n".join([method, *table]) + "\n")
    if name in PLOTTED:
        (DATA / "scale.svg").write_text(scale_plot.draw([read_table(suite) for suite in PLOTTED]))


def read_table(name: str) -> list[dict[str, str]]:
    _, *table = (DATA / f"{name}.tsv").read_text().splitlines()
    return list(csv.DictReader(table, delimiter="\t"))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("suites", nargs="*", default=["speed", "voids"], help=", ".join(SUITES))
    parser.add_argument("--binary", type=Path, help="measure this, and do not build mintin")
    parser.add_argument("--baseline", type=Path, help="for the ground suite: an earlier build")
    parser.add_argument("--corpus", type=Path, default=ROOT.parent / "shared/corpus")
    parser.add_argument("--points", type=float, help="for county (1e9) and products (1e8)")
    parser.add_argument("--scratch", type=Path, default=ROOT / "target", help="on a real disk")
    options = parser.parse_args()
    if unknown := set(options.suites) - set(SUITES):
        parser.error(f"no such suite: {', '.join(unknown)}")

    build = ["cargo", "build", "--release", "--quiet"]
    subprocess.run([*build, "--examples"], cwd=ROOT / "tools/yardstick", check=True)
    if options.binary is None:
        subprocess.run(build, cwd=ROOT, check=True)
        options.binary = ROOT / "target/release/mintin"
    options.scratch.mkdir(exist_ok=True)
    for name in options.suites:
        # A failed suite leaves its folder: the run in it may have taken an hour, and can resume.
        folder = Path(tempfile.mkdtemp(prefix=f"bench-{name}-", dir=options.scratch))
        run_suite(Bench(folder, options), name)
        shutil.rmtree(folder)


if __name__ == "__main__":
    main()
