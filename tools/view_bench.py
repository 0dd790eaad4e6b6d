#!/usr/bin/env python3
"""Measures `mintin view` from outside, with the requests that its page would make.

    tools/view_bench.py MINTIN MESH [FLAG...]

A view is all tiles of a window of 1280 by 800 pixels, at four at once. Each is of another place, so
that few of its chunks are cached.
"""

from __future__ import annotations

import http.client
import json
import math
import os
import random
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

WINDOW = (1280, 800)
# As in the page's tiles.js.
MAX_REQUESTS = 4
EDGE_PIXELS = 8
# The deepest view that is measured shows the usual edge at least this long.
DEEPEST_EDGE_PIXELS = 32
VIEWS_PER_LEVEL = 3


class Client:
    def __init__(self, url: str) -> None:
        self.address = urlsplit(url)
        self.mesh: dict[str, Any] = json.loads(self.get("mesh"))
        self.random = random.Random(1)

    def get(self, path: str) -> bytes:
        connection = http.client.HTTPConnection(self.address.netloc)
        connection.request("GET", self.address.path + path)
        response = connection.getresponse()
        body = response.read()
        if response.status != 200:
            raise SystemExit(f"{path}: {response.status} {body!r}")
        return body

    def is_building(self) -> bool:
        status = json.loads(self.get("status"))
        if status["failure"] or status["damage"]:
            raise SystemExit(f"the viewer reports {status}")
        return bool(status["built"] < status["planned"])

    def level_for(self, length: float, pixels: float) -> int:
        """The first level on which a length takes at least so many pixels."""
        grid = self.mesh["grid"]
        level = math.ceil(math.log2(pixels * grid["side"] / grid["tilePixels"] / length))
        return int(min(max(level, 0), grid["maxLevel"]))

    def place_on_mesh(self) -> tuple[float, float]:
        left, bottom, right, top = self.mesh["bounds"]
        for _ in range(100):
            x, y = self.random.uniform(left, right), self.random.uniform(bottom, top)
            if json.loads(self.get(f"triangle/{x}/{y}/0")):
                break
        return x, y

    def view(self, level: int, centre: tuple[float, float]) -> float:
        """The seconds until all tiles of a window have come."""
        grid = self.mesh["grid"]
        side = grid["side"] / 2**level

        def tiles(offset: float, pixels: int) -> range:
            middle, half = offset / side, pixels / 2 / grid["tilePixels"]
            return range(max(math.floor(middle - half), 0), min(math.ceil(middle + half), 2**level))

        edge_width = int(level >= self.level_for(self.mesh["spacing"], EDGE_PIXELS))
        paths = [
            f"tile/{level}/{column}/{row}/{edge_width}/true"
            for row in tiles(grid["top"] - centre[1], WINDOW[1])
            for column in tiles(centre[0] - grid["left"], WINDOW[0])
        ]
        start = time.perf_counter()
        with ThreadPoolExecutor(MAX_REQUESTS) as pool:
            list(pool.map(self.get, paths))
        return time.perf_counter() - start


def browse(url: str, start: float) -> dict[str, object]:
    client = Client(url)
    left, bottom, right, top = client.mesh["bounds"]
    whole = client.level_for(max(right - left, top - bottom), WINDOW[1] * 0.7)
    client.view(whole, ((left + right) / 2, (bottom + top) / 2))
    first_picture = time.perf_counter() - start

    levels = range(whole, client.level_for(client.mesh["spacing"], DEEPEST_EDGE_PIXELS) + 1)
    # On the coarser levels these are drafts.
    early = [client.view(level, client.place_on_mesh()) for level in levels if client.is_building()]
    while client.is_building():
        time.sleep(0.1)
    overview = time.perf_counter() - start

    places = range(VIEWS_PER_LEVEL)
    late = [(client.view(n, client.place_on_mesh()), n) for n in levels for _ in places]
    seconds, level = max(late, default=(0.0, whole))
    return {
        "vertices": client.mesh["vertices"],
        "first_picture_seconds": round(first_picture, 2),
        "zoomed_while_building_seconds": round(max(early), 2) if early else "",
        "overview_seconds": round(overview, 2),
        "worst_view_seconds": round(seconds, 2),
        "worst_level": level,
    }


def measure_view(binary: Path, mesh: Path, *flags: object) -> dict[str, object]:
    """One row of figures. Those of views are the worst over all levels of zoom."""
    start = time.perf_counter()
    command = [str(word) for word in (binary, "view", mesh, *flags)]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    url = process.stdout.readline().strip() if process.stdout else ""
    if not url:
        raise SystemExit(f"failed: {command}: {process.communicate()[1]}")
    try:
        row = browse(url, start)
    finally:
        os.kill(process.pid, signal.SIGINT)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    cpu_seconds = round(usage.ru_utime + usage.ru_stime, 1)
    return row | {"cpu_seconds": cpu_seconds, "peak_mib": round(usage.ru_maxrss / 1024)}


if __name__ == "__main__":
    if len(sys.argv) < 3:
        raise SystemExit(__doc__)
    print(json.dumps(measure_view(Path(sys.argv[1]), Path(sys.argv[2]), *sys.argv[3:]), indent=2))
