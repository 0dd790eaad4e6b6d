"""What the tests share: inputs that they generate, and ways to compare meshes."""

from __future__ import annotations

import subprocess
import sys
from pathlib import Path
from typing import Any

import laspy
import numpy as np
from numpy.typing import NDArray

import mintin

ROOT = Path(__file__).resolve().parents[2]
SAMPLE = ROOT / "bench-data/sample.laz"
COMMAND = [sys.executable, "-m", "mintin"]
KITE = [[0, 0], [4, -3], [8, 0], [4, 3]]


def command(*words: object) -> str:
    """Runs the command, which must succeed, and returns what it prints."""
    return subprocess.check_output([*COMMAND, *map(str, words)], text=True)


def generate(kind: str, count: int, path: Path, *flags: object) -> Path:
    command("generate", kind, "-n", count, "-o", path, *flags)
    return path


def python(script: str, *arguments: object) -> subprocess.CompletedProcess[str]:
    """Runs `script` in an interpreter of its own, where it must succeed."""
    words = [sys.executable, "-c", script, *map(str, arguments)]
    outcome = subprocess.run(words, capture_output=True, text=True, timeout=300)
    assert outcome.returncode == 0, outcome.stderr
    return outcome


def scatter(count: int, columns: int = 2) -> NDArray[np.int64]:
    """Seeded whole numbers from 0 to 99, which every number type holds."""
    return np.random.default_rng(count).integers(0, 100, (count, columns))


def square(low: float, high: float) -> list[list[float]]:
    return [[low, low], [high, low], [high, high], [low, high]]


def corners(mesh: mintin.Mesh | mintin.MeshPart) -> list[Any]:
    """The x and y of each triangle's corners, in the mesh's order."""
    return list(mesh.points[mesh.triangles][:, :, :2].tolist())


def areas(mesh: mintin.Mesh | mintin.MeshPart) -> NDArray[np.float64]:
    a, b, c = (mesh.points[mesh.triangles[:, corner]] for corner in range(3))
    u, v = b - a, c - a
    return np.asarray(u[:, 0] * v[:, 1] - u[:, 1] * v[:, 0]) / 2


def read(path: Path) -> mintin.MeshPart:
    with mintin.open(path) as file:
        return file.read()


def survey(scales: list[float], offsets: list[float], point_format: int = 6) -> laspy.LasData:
    """Seeded LAS points so dense that many are on one line, or at one place."""
    header = laspy.LasHeader(point_format=point_format)
    header.scales, header.offsets = np.array(scales), np.array(offsets)
    las = laspy.LasData(header)
    stored = scatter(400, 3) // 3
    las.X, las.Y, las.Z = stored[:, 0], stored[:, 0] + stored[:, 1], stored[:, 2]
    las.classification = 2 + stored[:, 2] % 2
    return las
