#!/usr/bin/env python3
"""Times `mintin.triangulate` against the Rust function, and writes bench-data/python.tsv.

Both get the same uniform points, in turn and each time in a new process, and must give the same
triangles. Run tools/check-wheel.sh first, which builds the wheel, and use an idle machine.
"""

from __future__ import annotations

import argparse
import os
import statistics
import subprocess
import tempfile
import venv
from pathlib import Path

from bench import DATA, ROUNDS, describe_machine
from bench_harness import ROOT, THREADS

MAX_RATIO = 1.1
# Does what examples/raw_points.rs does.
PYTHON_PROGRAM = f"""
import sys, time, numpy
from mintin import triangulate

points = numpy.fromfile(sys.argv[1], "<f8").reshape(-1, 2)
start = time.perf_counter()
mesh = triangulate(points, threads={THREADS})
print(time.perf_counter() - start)
mesh.triangles.astype("<u8").tofile(sys.argv[2])
"""


def measure(folder: Path, wheel: Path, example: Path, count: int, rounds: int) -> dict[str, float]:
    """The median seconds of each language."""
    venv.create(folder / "venv", with_pip=True)
    tools, points = folder / "venv/bin", folder / "points.f64"
    subprocess.run([tools / "pip", "install", "--quiet", wheel], check=True)
    generate = ["generate", "uniform", "-n", str(count), "-o", str(points)]
    subprocess.run([tools / "mintin", *generate], check=True)
    programs = {"rust": [str(example)], "python": [str(tools / "python"), "-c", PYTHON_PROGRAM]}
    seconds: dict[str, list[float]] = {name: [] for name in programs}
    environment = {**os.environ, "RAYON_NUM_THREADS": str(THREADS)}
    for number in range(rounds):
        for name in sorted(programs, reverse=number % 2 == 1):
            command = [*programs[name], str(points), str(folder / name)]
            seconds[name].append(float(subprocess.check_output(command, env=environment)))
        if (folder / "rust").read_bytes() != (folder / "python").read_bytes():
            raise SystemExit("the triangles differ")
    return {name: statistics.median(times) for name, times in seconds.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    wheel = next(ROOT.glob("target/wheel/dist/*.whl"), None)
    parser.add_argument("--wheel", type=Path, default=wheel, required=wheel is None)
    parser.add_argument("--example", type=Path, help="examples/raw_points.rs, already built")
    parser.add_argument("--points", type=int, default=10**6)
    parser.add_argument("--rounds", type=int, default=ROUNDS)
    parser.add_argument("--output", type=Path, default=DATA / "python.tsv")
    options = parser.parse_args()
    if options.example is None:
        build = ["cargo", "build", "--release", "--quiet", "--example", "raw_points"]
        subprocess.run(build, cwd=ROOT, check=True)
        options.example = ROOT / "target/release/examples/raw_points"

    with tempfile.TemporaryDirectory() as folder:
        seconds = measure(
            Path(folder), options.wheel, options.example, options.points, options.rounds
        )
    ratio = seconds["python"] / seconds["rust"]
    table = (
        f"# tools/bench-python.py: {describe_machine()}, medians of {options.rounds}\n"
        "input\tpoints\trust_seconds\tpython_seconds\tratio\n"
        f"uniform\t{options.points}\t{seconds['rust']:.3f}\t{seconds['python']:.3f}\t{ratio:.3f}\n"
    )
    print(table, end="")
    options.output.write_text(table)
    if ratio > MAX_RATIO:
        raise SystemExit(f"Python takes more than {MAX_RATIO} times as long")


if __name__ == "__main__":
    main()
