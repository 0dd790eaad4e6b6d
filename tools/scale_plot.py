"""Draws time per point and peak memory against size, as SVG."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence

Row = Mapping[str, str]
Rows = Sequence[Row]


def processor_time(row: Row) -> float:
    """Unlike the time on the clock, it hardly depends on what else the two cores were doing."""
    return round(float(row["microseconds_per_point"]) * 2 * float(row["busy_percent"]) / 100, 1)


PANELS: Sequence[tuple[Callable[[Row], float], str]] = (
    (processor_time, "processor µs per point, file to file"),
    (lambda row: float(row["peak_mib"]), "peak resident MiB"),
)
# For each line, its colour and how far below its dots their values stand.
STYLES = (("steelblue", -9), ("chocolate", 18))
WIDTH, HEIGHT, MARGIN = 380, 260, 40
FLOOR = HEIGHT - 60


def draw(lines: Sequence[Rows]) -> str:
    """Each line is a suite's rows, which share their input and flags."""
    size = f'width="{len(PANELS) * WIDTH}" height="{HEIGHT}"'
    style = 'font-family="sans-serif" font-size="12" text-anchor="middle"'
    shapes = [
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} {style}>',
        f'<rect {size} fill="white"/>',
    ]
    for index, (value, title) in enumerate(PANELS):
        values = [[(float(row["points"]), value(row)) for row in rows] for rows in lines]
        shapes += panel(values, title, index * WIDTH)
    for index, (rows, (colour, _)) in enumerate(zip(lines, STYLES, strict=False)):
        x, name = WIDTH - 110 + 220 * index, f"● {rows[0]['input']}, {rows[0]['flags']}"
        shapes.append(f'<text x="{x}" y="{HEIGHT - 8}" fill="{colour}">{name}</text>')
    return "\n".join([*shapes, "</svg>\n"])


def panel(lines: list[list[tuple[float, float]]], title: str, offset: int) -> Iterator[str]:
    """Sizes run on a log scale, and values up from zero."""
    left, right = offset + MARGIN, offset + WIDTH - MARGIN
    decades = [math.log10(size) for line in lines for size, _ in line]
    least, most = math.floor(min(decades)), math.ceil(max(decades))
    highest = max(value for line in lines for _, value in line)

    def across(size: float) -> int:
        return round(left + (right - left) * (math.log10(size) - least) / (most - least))

    def down(value: float) -> int:
        return round(FLOOR - (FLOOR - 1.5 * MARGIN) * value / highest)

    middle = (left + right) // 2
    yield f'<text x="{middle}" y="22" font-weight="bold">{title}</text>'
    yield f'<text x="{middle}" y="{FLOOR + 32}">million points</text>'
    yield f'<path d="M{left - 15} {MARGIN}V{FLOOR}H{right + 15}" fill="none" stroke="gray"/>'
    yield f'<text x="{left - 24}" y="{FLOOR + 4}">0</text>'
    for decade in range(least, most + 1):
        yield f'<text x="{across(10**decade)}" y="{FLOOR + 16}">{10**decade / 1e6:g}</text>'
    for line, (colour, drop) in zip(lines, STYLES, strict=False):
        spots = " ".join(f"{across(size)},{down(value)}" for size, value in line)
        yield f'<polyline points="{spots}" fill="none" stroke="{colour}" stroke-width="2"/>'
        for size, value in line:
            x, y = across(size), down(value)
            yield f'<circle cx="{x}" cy="{y}" r="4" fill="{colour}"/>'
            yield f'<text x="{x}" y="{y + drop}" fill="{colour}">{value:g}</text>'
