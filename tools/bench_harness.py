"""Runs and measures mintin for the suites of bench.py."""

from __future__ import annotations

import argparse
import json
import os
import shutil
import statistics
import subprocess
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

ROOT = Path(__file__).resolve().parent.parent
THREADS = 2
Row = dict[str, object]
Report = dict[str, Any]


@dataclass
class Usage:
    seconds: float
    cpu_seconds: float
    peak_bytes: int


def measure(*command: object, stderr: IO[str] | None = None) -> Usage:
    """The figures that `time -v` gives."""
    start = time.perf_counter()
    words = [str(word) for word in command]
    process = subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=stderr)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode != 0:
        raise SystemExit(f"failed: {process.args!r}")
    seconds = time.perf_counter() - start
    return Usage(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024)


class Bench:
    def __init__(self, folder: Path, options: argparse.Namespace) -> None:
        self.folder = folder
        self.binary: Path = options.binary
        self.baseline: Path | None = options.baseline
        self.corpus: Path = options.corpus
        self.points = int(options.points or 0)
        self.yardsticks: list[float] = []
        self.yardstick_input = self.generate("uniform", 10**6).rename(folder / "yardstick.f64")

    @property
    def yardstick(self) -> float:
        return statistics.median(self.yardsticks)

    def measure_yardstick(self) -> None:
        tool = ROOT / "tools/yardstick/target/release/examples/yardstick"
        self.yardsticks.append(float(subprocess.check_output([tool, self.yardstick_input])))

    def generate(self, kind: str, count: int, *flags: object, suffix: str = "f64") -> Path:
        path = self.folder / f"generated.{suffix}"
        measure(self.binary, "generate", kind, "-n", count, "-o", path, *flags)
        return path

    def write_points(self, points: Iterator[tuple[int, int]]) -> Path:
        path = self.folder / "written.xy"
        with path.open("w") as file:
            file.writelines(f"{x} {y}\n" for x, y in points)
        return path

    def generate_county(self, count: int) -> Path:
        tiles = self.folder / "county"
        shutil.rmtree(tiles, ignore_errors=True)
        tiles.mkdir()
        measure(self.binary, "generate", "county", "-n", count, "-o", tiles)
        return tiles

    def solve(
        self, source: Path, *flags: object, mesh: str = "mesh.ply", binary: Path | None = None
    ) -> tuple[Usage, Report]:
        report, output = self.folder / "report.json", self.folder / mesh
        for stale in self.folder.glob("mesh.*"):
            stale.unlink()
        command = ["solve", source, "-o", output, "--report", report, "--threads", THREADS]
        usage = measure(binary or self.binary, *command, "--quiet", *flags)
        return usage, json.loads(report.read_text())

    def row(self, name: str, source: Path, *flags: object, mesh: str = "mesh.ply") -> Row:
        return self.describe(name, *self.solve(source, *flags, mesh=mesh), *flags)

    def describe(self, name: str, usage: Usage, report: Report, *flags: object) -> Row:
        points = report["points_read"]
        stages = (f"{stage}={seconds:.2f}" for stage, seconds in report["seconds"].items())
        return {
            "input": name,
            "flags": " ".join(map(str, flags)),
            "points": points,
            "seconds": round(usage.seconds, 2),
            "yardsticks": round(usage.seconds / self.yardstick, 2),
            "microseconds_per_point": round(usage.seconds / points * 1e6, 2),
            "busy_percent": round(100 * usage.cpu_seconds / usage.seconds / THREADS, 1),
            "serial_percent": round(100 * report["serial_seconds"] / usage.cpu_seconds, 2),
            "peak_mib": round(usage.peak_bytes / 2**20),
            "largest_merge_mb": round(report["largest_merge_bytes"] / 1e6),
            "scratch_bytes_per_point": round(report["peak_scratch_bytes"] / points, 1),
            "optimal": str(report["optimal"]).lower(),
            "weight": report["weight"],
            "relative_gap": f"{1 - report['lower_bound'] / report['weight']:.2g}",
            "stage_seconds": " ".join(stages),
        }

    def corpus_rows(self, names: list[str], *flags: object) -> Iterator[Row]:
        for name in names:
            if (self.corpus / name).exists():
                yield self.row(name, self.corpus / name, *flags)

    def verified(self, row: Row, *arguments: object, mesh: str = "mesh.ply") -> Row:
        usage = measure(self.binary, "verify", self.folder / mesh, *arguments)
        peak_mib = round(usage.peak_bytes / 2**20)
        return row | {"verify_seconds": round(usage.seconds, 2), "verify_peak_mib": peak_mib}
