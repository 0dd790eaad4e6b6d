"""Heights on a triangle mesh, worked out with NumPy and independently of mintin.

For check-raster.py and height-error.py, which run in Debian's or Ubuntu's own Python.
"""

import importlib
import os
import subprocess
from pathlib import Path
from typing import Any

# These packages come without type information.
Array = Any


def load(module: str, package: str) -> Any:  # noqa: ANN401
    """Imports a module, after installing the distribution's package for it if that is missing."""
    try:
        return importlib.import_module(module)
    except ImportError:
        apt = [*(["sudo"] if os.geteuid() else []), "apt-get"]
        subprocess.run([*apt, "update"], check=True)
        subprocess.run([*apt, "install", "-y", "--no-install-recommends", package], check=True)
        importlib.invalidate_caches()
        return importlib.import_module(module)


np = load("numpy", "python3-numpy")
meshio = load("meshio", "python3-meshio")


def run(*command: object) -> str:
    """Returns what the command prints on standard error."""
    done = subprocess.run([str(word) for word in command], stderr=subprocess.PIPE, text=True)
    if done.returncode != 0:
        raise SystemExit(f"failed: {done.args}\n{done.stderr}")
    return done.stderr


def read_mesh(path: Path) -> tuple[Array, Array]:
    """The vertices, and each triangle as its corners' x, y and z."""
    mesh = meshio.read(path)
    return mesh.points, mesh.points[mesh.cells_dict["triangle"]]


def heights_in(triangles: Array, points: Array) -> Array:
    """The height of each counter-clockwise triangle at its own point, or NaN if that is outside.

    A point that is outside by no more than the rounding of decimals to binary is on the edge.
    """
    offsets = triangles[:, :, :2] - points[:, None, :2]
    start, end = np.roll(offsets, -1, axis=1), np.roll(offsets, -2, axis=1)
    areas = start[..., 0] * end[..., 1] - start[..., 1] * end[..., 0]
    rounding = 4 * np.spacing(np.abs(points[:, :2]).max(initial=0))
    is_inside = (areas >= -rounding * np.linalg.norm(end - start, axis=2)).all(axis=1)
    heights = (areas * triangles[:, :, 2]).sum(axis=1) / areas.sum(axis=1)
    return np.where(is_inside, heights, np.nan)
