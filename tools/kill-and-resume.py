#!/usr/bin/env python3
"""Kills `mintin solve` at seeded moments, and checks that each resumed run writes the same bytes.

Then checks that a run which is killed after 80% of its time resumes in under 40%.
"""

import argparse
import filecmp
import math
import random
import statistics
import struct
import subprocess
import sys
import tempfile
import time
from pathlib import Path

KILL_AT = 0.8
RESUME_WITHIN = 0.4
TIMED_RUNS = 3


def write_constraints(source: Path, count: int) -> list[str]:
    """Writes lines and polygons over the points of a LAS file, and returns all flags for them."""
    with source.open("rb") as file:
        header = file.read(211)
    right, left, top, bottom = struct.unpack_from("<4d", header, 179)
    spacing = math.sqrt((right - left) * (top - bottom) / count)
    places = random.Random(0)

    def path(corners: list[tuple[float, float]]) -> str:
        """The corners are shares of the extent."""
        real = ((left + x * (right - left), bottom + y * (top - bottom)) for x, y in corners)
        return "(" + ", ".join(f"{x} {y}" for x, y in real) + ")"

    def square(side: float, x: float, y: float) -> str:
        corners = [(x, y), (x + side, y), (x + side, y + side), (x, y + side), (x, y)]
        return f"POLYGON ({path(corners)})"

    def place() -> tuple[float, float]:
        return places.random(), places.random()

    files = {
        "breaklines": [f"LINESTRING {path([place(), place()])}" for _ in range(30)],
        "lakes": [square(0.03, *place()) for _ in range(10)],
        "holes": [square(0.02, *place()) for _ in range(20)],
        "boundary": [square(0.8, 0.02, 0.02), square(0.8, 0.18, 0.18)],
    }
    flags = [f"--max-gap={8 * spacing}", f"--densify={2 * spacing}", "--snap=0.001"]
    for role, shapes in files.items():
        target = source.with_name(f"{role}.wkt")
        target.write_text("\n".join(shapes))
        flags.append(f"--{role}={target}")
    return flags


class Job:
    """One input, its reference mesh, and the command that is killed and resumed."""

    def __init__(self, mintin: Path, folder: Path, points: int, constrained: bool) -> None:
        self.folder = folder
        source = folder / "points.las"
        subprocess.run(
            [
                mintin,
                "generate",
                "lake",
                "-n",
                str(points),
                "--shore",
                "300",
                "-o",
                source,
            ],
            check=True,
        )
        self.output = folder / "mesh.ply"
        self.command = [
            str(mintin),
            "solve",
            str(source),
            "-o",
            str(self.output),
            "--quiet",
            *(write_constraints(source, points) if constrained else []),
        ]
        self.reference = folder / "reference.ply"
        self.kept = {self.reference, *folder.iterdir()}
        self.finish(threads=2)
        self.output.rename(self.reference)
        self.seconds = statistics.median(
            self.finish_and_check(threads=2) for _ in range(TIMED_RUNS)
        )

    def finish(self, threads: int) -> float:
        started = time.monotonic()
        subprocess.run([*self.command, "--threads", str(threads)], check=True)
        return time.monotonic() - started

    def finish_and_check(self, threads: int) -> float:
        seconds = self.finish(threads)
        self.check_output()
        left = [path.name for path in self.folder.iterdir() if path not in self.kept]
        if left:
            sys.exit(f"left behind: {sorted(left)}")
        return seconds

    def check_output(self) -> None:
        if not filecmp.cmp(self.output, self.reference, shallow=False):
            sys.exit("the mesh differs from that of an undisturbed run")
        self.output.unlink()

    def kill_after(self, share: float) -> bool:
        """Returns whether the run was still going."""
        with subprocess.Popen([*self.command, "--threads", "2"]) as run:
            time.sleep(share * self.seconds)
            run.kill()
        if run.returncode > 0:
            sys.exit(f"the run failed with {run.returncode} before it was killed")
        if self.output.exists():
            self.check_output()
        return run.returncode < 0


def check_kills(job: Job, kills: int, seed: int) -> None:
    moments = random.Random(seed)
    done = 0
    while done < kills:
        if job.kill_after(moments.random()):
            done += 1
            job.finish_and_check(threads=moments.choice([1, 2, 3]))
    print(f"{kills} kills: every resumed mesh is identical")


def check_time(job: Job) -> None:
    shares: list[float] = []
    while len(shares) < TIMED_RUNS:
        if job.kill_after(KILL_AT):
            shares.append(job.finish_and_check(threads=2) / job.seconds)
    share = statistics.median(shares)
    print(f"killed after {KILL_AT:.0%} of {job.seconds:.1f} s, a run resumes in {share:.0%}")
    if share >= RESUME_WITHIN:
        sys.exit(f"that is not under {RESUME_WITHIN:.0%}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    built = Path(__file__).parent.parent / "target/release/mintin"
    parser.add_argument("mintin", nargs="?", type=Path, default=built)
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--points", type=int, default=200_000, help="for the kills")
    parser.add_argument(
        "--timed-points", type=int, default=2_000_000, help="for the timing; 0 skips it"
    )
    parser.add_argument(
        "--constrained", action="store_true", help="with breaklines, lakes and all such flags"
    )
    options = parser.parse_args()
    if options.kills:
        with tempfile.TemporaryDirectory() as folder:
            check_kills(
                Job(options.mintin, Path(folder), options.points, options.constrained),
                options.kills,
                options.seed,
            )
    if options.timed_points:
        with tempfile.TemporaryDirectory() as folder:
            check_time(Job(options.mintin, Path(folder), options.timed_points, options.constrained))


if __name__ == "__main__":
    main()
