#!/usr/bin/env python3
"""Draws docs/stages.svg: one tile's diamond edges, its LMT skeleton and its mesh.

    tools/stages_plot.py target/release/mintin > docs/stages.svg

The last two are the command's own drawings. It has none of the diamond edges, so those are found
here by their definition.
"""

from __future__ import annotations

import itertools
import math
import re
import subprocess
import sys
import tempfile
from pathlib import Path

POINTS, SEED = 90, 3
PANEL, CAPTION = 280, 24
TAN_BASE_ANGLE = math.tan(math.pi / 4.6)
Ring = list[complex]


def rings_by_path(svg: str) -> list[list[Ring]]:
    """The closed shapes of each path of a drawing, scaled to a panel."""
    scale = PANEL / max(map(float, re.findall(r'viewBox="0 0 (\S+) (\S+)"', svg)[0]))

    def ring(data: str) -> Ring:
        return [scale * complex(float(x), float(y)) for x, y in re.findall(r"(\S+) (\S+)", data)]

    paths = re.findall(r' d="([^"]*)"', svg)
    return [[ring(data) for data in re.findall(r"M([^Z]*)Z", path)] for path in paths]


def is_diamond_edge(a: complex, b: complex, points: set[complex]) -> bool:
    # With the edge moved onto 0..1, the real part is along it and the imaginary part across.
    moved = [(point - a) / (b - a) for point in points - {a, b}]
    inside = [p for p in moved if abs(p.imag) < TAN_BASE_ANGLE * min(p.real, 1 - p.real)]
    return len({p.imag > 0 for p in inside}) < 2


def path(rings: list[Ring], style: str) -> str:
    corners = (" ".join(f"{p.real:.1f} {p.imag:.1f}" for p in ring) for ring in rings)
    return f'<path {style} d="{"".join(f"M{ring}Z" for ring in corners)}"/>'


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for arguments in (
            f"generate uniform -n {POINTS} --seed {SEED} -o tile.xy",
            "solve tile.xy -o tile.ply --skeleton skeleton.svg --quiet",
            "render tile.ply -o mesh.svg",
        ):
            command = [str(Path(sys.argv[1]).resolve()), *arguments.split()]
            subprocess.run(command, cwd=folder, check=True)
        faces, certain = rings_by_path(Path(folder, "skeleton.svg").read_text())
        (mesh,) = rings_by_path(Path(folder, "mesh.svg").read_text())

    points = {point for ring in mesh for point in ring}
    pairs = itertools.combinations(sorted(points, key=lambda p: (p.real, p.imag)), 2)
    diamond = [[a, b] for a, b in pairs if is_diamond_edge(a, b, points)]
    line = 'fill="none" stroke="#223" stroke-linejoin="round" stroke-width="{}"'.format
    panels = {
        f"{len(diamond)} diamond edges": path(diamond, line(0.25)),
        f"LMT skeleton: {len(certain)} certain edges": (
            path(faces, 'fill="#facc78" fill-rule="evenodd"') + path(certain, line(0.7))
        ),
        "mesh: each shaded face solved": path(mesh, line(0.7)),
    }
    size = f'width="{len(panels) * PANEL}" height="{PANEL + CAPTION}"'
    font = 'font-family="sans-serif" font-size="14"'
    print(f'<svg xmlns="http://www.w3.org/2000/svg" {size} {font}>')
    print(f'<rect {size} fill="white"/>')
    for index, (caption, drawing) in enumerate(panels.items()):
        place = f'x="{PANEL // 2}" y="{PANEL + CAPTION // 2}" text-anchor="middle"'
        print(f'<g transform="translate({index * PANEL},0)">{drawing}')
        print(f"<text {place}>{caption}</text></g>")
    print("</svg>")


if __name__ == "__main__":
    main()
