"""Draws time per point and peak memory against size, as SVG."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence

PANELS = (
    ("microseconds_per_point", "µs per point, file to file"),
    ("peak_mib", "peak resident MiB under --memory 512M"),
)
WIDTH, HEIGHT, MARGIN = 380, 220, 40


def draw(rows: Sequence[Mapping[str, object]]) -> str:
    shapes = [
        shape
        for index, (key, title) in enumerate(PANELS)
        for shape in panel(
            [(float(str(row["points"])), float(str(row[key]))) for row in rows],
            title,
            index * WIDTH,
        )
    ]
    size = f'width="{len(PANELS) * WIDTH}" height="{HEIGHT}"'
    style = 'font-family="sans-serif" font-size="12" text-anchor="middle"'
    opening = f'<svg xmlns="http://www.w3.org/2000/svg" {size} {style}>'
    return "\n".join([opening, f'<rect {size} fill="white"/>', *shapes, "</svg>\n"])


def panel(values: list[tuple[float, float]], title: str, offset: int) -> Iterator[str]:
    """Sizes run on a log scale, and values up from zero."""
    left, right, floor = offset + MARGIN, offset + WIDTH - MARGIN, HEIGHT - MARGIN
    least, most = math.log(values[0][0]), math.log(values[-1][0])
    highest = max(value for _, value in values)
    spots = [
        (
            round(left + (right - left) * (math.log(size) - least) / (most - least)),
            round(floor - (floor - 1.5 * MARGIN) * value / highest),
        )
        for size, value in values
    ]
    middle = (left + right) // 2
    yield f'<text x="{middle}" y="22" font-weight="bold">{title}</text>'
    yield f'<text x="{middle}" y="{HEIGHT - 6}">million uniform points</text>'
    yield f'<path d="M{left - 15} {MARGIN}V{floor}H{right + 15}" fill="none" stroke="gray"/>'
    yield f'<text x="{left - 24}" y="{floor + 4}">0</text>'
    line = " ".join(f"{x},{y}" for x, y in spots)
    yield f'<polyline points="{line}" fill="none" stroke="steelblue" stroke-width="2"/>'
    for (x, y), (size, value) in zip(spots, values, strict=True):
        yield f'<circle cx="{x}" cy="{y}" r="4" fill="steelblue"/>'
        yield f'<text x="{x}" y="{y - 9}">{value:g}</text>'
        yield f'<text x="{x}" y="{floor + 16}">{size / 1e6:g}</text>'
