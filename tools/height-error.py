#!/usr/bin/python3
"""Measures how well mintin's mesh and Delaunay's predict the heights of held-out ground points.

    tools/height-error.py MINTIN SURVEY... > bench-data/height-error.tsv

A survey is a LAS or LAZ file, or a folder of them. A seeded tenth of its distinct ground points
(class 2) is held out. Both meshes are made from the rest, and interpolated linearly at the held-out
points that lie within their hull. Errors are in the survey's unit of height.

It needs Debian or Ubuntu, and installs SciPy and meshio if they are missing.
"""

import argparse
import tempfile
from pathlib import Path

from interpolation import Array, heights_in, load, np, read_mesh, run

spatial = load("scipy.spatial", "python3-scipy")

HELD_OUT_SHARE = 0.1


def errors_at(points: Array, triangles: Array) -> Array:
    """The mesh's height less that of each point, or NaN outside the mesh."""
    corners = triangles[:, :, :2]
    middles = corners.mean(axis=1)
    reach = 1.001 * np.linalg.norm(corners - middles[:, None], axis=2).max(axis=1)
    nearby = spatial.cKDTree(points[:, :2]).query_ball_point(middles, reach)
    owners = np.repeat(np.arange(len(triangles)), [len(indices) for indices in nearby])
    tried = np.concatenate(nearby).astype(int)
    heights = np.full(len(points), np.nan)
    np.fmax.at(heights, tried, heights_in(triangles[owners], points[tried]))
    return heights - points[:, 2]


def compare(mintin: Path, survey: Path, seed: int, folder: Path) -> dict[str, object]:
    mesh, text = folder / "mesh.ply", folder / "kept.xyz"
    run(mintin, "solve", survey, "--class", 2, "-o", mesh, "--effort", "low", "--quiet")
    ground, _ = read_mesh(mesh)
    is_held_out = np.random.default_rng(seed).random(len(ground)) < HELD_OUT_SHARE
    kept, held_out = ground[~is_held_out], ground[is_held_out]
    text.write_text("".join(f"{x} {y} {z}\n" for x, y, z in kept.tolist()))
    run(mintin, "solve", text, "-o", mesh, "--quiet", "--require-optimal")
    # Far from the origin, Qhull's rounding would drop points.
    delaunay = spatial.Delaunay(kept[:, :2] - kept[:, :2].mean(axis=0))
    if len(delaunay.coplanar):
        raise SystemExit(f"{survey}: the Delaunay mesh lacks {len(delaunay.coplanar)} points")

    meshes = read_mesh(mesh)[1], kept[delaunay.simplices]
    errors = np.abs([errors_at(held_out, triangles) for triangles in meshes])
    errors = errors[:, ~np.isnan(errors).any(axis=0)]
    rmse, percentile = np.sqrt((errors**2).mean(axis=1)), np.percentile(errors, 95, axis=1)
    return {
        "survey": survey.name,
        "vertices": len(kept),
        "held_out": errors.shape[1],
        "rmse": f"{rmse[0]:.4f}",
        "delaunay_rmse": f"{rmse[1]:.4f}",
        "rmse_ratio": f"{rmse[0] / rmse[1]:.3f}",
        "percentile_95": f"{percentile[0]:.4f}",
        "delaunay_percentile_95": f"{percentile[1]:.4f}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("mintin", type=Path)
    parser.add_argument("surveys", type=Path, nargs="+")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    print(f"# tools/height-error.py: class 2, {HELD_OUT_SHARE:.0%} held out, seed {options.seed}")
    for index, survey in enumerate(options.surveys):
        with tempfile.TemporaryDirectory() as folder:
            row = compare(options.mintin, survey, options.seed, Path(folder))
        if index == 0:
            print(*row, sep="\t")
        print(*row.values(), sep="\t", flush=True)


if __name__ == "__main__":
    main()
