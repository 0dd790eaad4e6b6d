"""Living in another program's process: signals, progress, threads, forks, panics and memory."""

from __future__ import annotations

import io
import os
import random
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from tqdm import tqdm

import mintin
from mintin import _native
from support import KITE, SAMPLE, corners, generate, python, scatter


def seconds_to_interrupt(call: Callable[[], object], delay: float) -> float:
    """Presses Ctrl-C from another thread, which can only run if the call has released the GIL."""
    timer = threading.Timer(delay, os.kill, [os.getpid(), signal.SIGINT])
    start = time.monotonic()
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            call()
    finally:
        timer.cancel()
    return time.monotonic() - start - delay


def test_ctrl_c_ends_the_work_on_a_void(lake: Path) -> None:
    points = np.loadtxt(lake)
    assert seconds_to_interrupt(lambda: mintin.triangulate(points, effort="unlimited"), 1.5) < 4
    before = time.process_time()
    time.sleep(0.3)
    assert time.process_time() - before < 0.05


def test_ctrl_c_ends_the_wait_for_a_pipe(tmp_path: Path) -> None:
    os.mkfifo(pipe := tmp_path / "pipe.mwt")
    assert seconds_to_interrupt(lambda: mintin.open(pipe), 0.2) < 5
    pipe.write_bytes(b"")


def test_an_interrupted_job_resumes(many_points: Path, large_mesh: Path, tmp_path: Path) -> None:
    def press_ctrl_c(now: mintin.Progress) -> None:
        if now.stage == "tiles" and now.done:
            os.kill(os.getpid(), signal.SIGINT)

    output = tmp_path / "mesh.mwt"
    with pytest.raises(KeyboardInterrupt):
        mintin.solve(many_points, output, threads=1, tile_points=4096, progress=press_ctrl_c)
    assert not output.exists()
    with pytest.raises(mintin.FileError, match="give the same effort, pass restart=True"):
        mintin.solve(many_points, output, effort="low")
    seen: list[mintin.Progress] = []
    report = mintin.solve(many_points, output, threads=1, tile_points=4096, progress=seen.append)
    assert report.resumed and output.read_bytes() == large_mesh.read_bytes()
    assert 0 < max(now.total for now in seen if now.stage == "tiles") < report.vertices


@pytest.mark.parametrize("name", ["verify", "export", "raster"])
def test_an_exception_in_the_callback_stops_a_product(
    name: str, large_mesh: Path, many_points: Path, tmp_path: Path
) -> None:
    def refuse(now: mintin.Progress) -> None:
        raise LookupError(now.stage, now.done < now.total)

    calls: dict[str, Callable[[], object]] = {
        "verify": lambda: mintin.verify(large_mesh, points=many_points, threads=1, progress=refuse),
        "export": lambda: mintin.export(
            large_mesh, tmp_path / "a.geojson", threads=1, progress=refuse
        ),
        "raster": lambda: mintin.raster(
            large_mesh, tmp_path / "a.tif", cell=0.02, threads=1, progress=refuse
        ),
    }
    with pytest.raises(LookupError) as caught:
        calls[name]()
    assert caught.value.args == (name, True) and not list(tmp_path.iterdir())


def test_progress_comes_on_the_calling_thread_and_reaches_each_total(large_mesh: Path) -> None:
    last: dict[str, mintin.Progress] = {}

    def note(now: mintin.Progress) -> None:
        assert threading.current_thread() is threading.main_thread()
        assert last.get(now.stage, now).done <= now.done <= now.total
        last[now.stage] = now

    mintin.triangulate(scatter(2000), progress=note)
    mintin.verify(large_mesh, progress=note)
    assert list(last) == ["sort", "tiles", "regions", "verify"]
    assert all(now.done == now.total for now in last.values())


def test_a_tqdm_bar_shows_each_stage(tmp_path: Path) -> None:
    screen = io.StringIO()
    with tqdm(file=screen) as bar:
        report = mintin.solve(SAMPLE, tmp_path / "mesh.mwt", progress=bar)
    assert "tiles: " in screen.getvalue() and "write: 100%" in screen.getvalue()
    assert bar.n == report.vertices
    with tqdm(disable=True) as bar:
        assert mintin.triangulate(KITE, progress=bar).optimal


def test_two_threads_are_in_a_call_at_once(tmp_path: Path) -> None:
    points = np.random.default_rng(1).random((100_000, 2))
    both_inside = threading.Barrier(2)

    def job(number: int) -> tuple[mintin.Mesh, bytes]:
        seen: list[mintin.Progress] = []

        def meet(now: mintin.Progress) -> None:
            seen.append(now)
            if len(seen) == 1:
                both_inside.wait(60)

        mesh = mintin.triangulate(points, progress=meet)
        mintin.solve(SAMPLE, tmp_path / f"{number}.mwt")
        return mesh, (tmp_path / f"{number}.mwt").read_bytes()

    with ThreadPoolExecutor(2) as pool:
        (mesh, written), (other_mesh, other_written) = pool.map(job, [1, 2])
    assert corners(mesh) == corners(other_mesh) == corners(mintin.triangulate(points))
    assert written == other_written


EVERY_CALL = """
import multiprocessing, os, resource, signal, sys
import numpy, mintin

def every_call(name):
    mesh = f"{sys.argv[2]}/{name}.mwt"
    mintin.solve(sys.argv[1], mesh, max_gap=2)
    mintin.verify(mesh, points=sys.argv[1])
    mintin.export(mesh, mesh + ".ply")
    mintin.raster(mesh, mesh + ".tif")
    points = mintin.open(mesh).read().points
    return mintin.triangulate(points, max_gap=2).weight, mintin.triangulate(points).weight
"""


def test_it_works_after_a_fork(tmp_path: Path) -> None:
    script = """
due = every_call("parent")
with multiprocessing.get_context("fork").Pool(2) as pool:
    assert pool.map_async(every_call, "ab").get(100) == [due, due]
"""
    python(EVERY_CALL + script, SAMPLE, tmp_path)


def test_it_leaves_the_process_as_it_was(tmp_path: Path) -> None:
    script = """
import time

def state():
    status = dict(line.split(":", 1) for line in open("/proc/self/status"))
    # The C library takes signals 32 and 33 when it starts its first thread.
    masks = [int(status[key], 16) & 0x7FFF_FFFF for key in ("SigCgt", "SigIgn", "SigBlk")]
    files, limits = os.listdir("/proc/self/fd"), open("/proc/self/limits").read()
    return masks, status["Threads"], status.get("Umask"), files, limits, os.getcwd()

before = state()
every_call("mesh")
# The threads of a pool end a moment after its work.
deadline = time.monotonic() + 5
while state() != before:
    assert time.monotonic() < deadline, (before, state())
"""
    assert python(EVERY_CALL + script, SAMPLE, tmp_path).stderr == ""


def test_a_panic_is_an_ordinary_exception() -> None:
    with pytest.raises(mintin.InternalError, match="internal error.*on purpose"):
        _native.panic_in_pool("on purpose")
    assert mintin.triangulate(KITE).weight == 26


@pytest.mark.filterwarnings("ignore::mintin.MintinWarning")
def test_damaged_laz_is_an_input_error_and_prints_nothing(
    tmp_path: Path, capfd: pytest.CaptureFixture[str]
) -> None:
    whole = generate("terrain", 300, tmp_path / "tile.laz").read_bytes()
    capfd.readouterr()
    chance, refusals = random.Random(1), 0
    for _ in range(40):
        start = chance.randrange(len(whole) // 2, len(whole) - 40)
        (tmp_path / "tile.laz").write_bytes(whole[:start] + b"\xff" * 24 + whole[start + 24 :])
        try:
            mintin.solve(tmp_path / "tile.laz", tmp_path / "mesh.mwt")
        except mintin.InputError:
            refusals += 1
    assert refusals > 0 and capfd.readouterr().err == ""


def test_the_budget_counts_only_what_the_job_adds(many_points: Path, tmp_path: Path) -> None:
    script = """
import sys, numpy, mintin

def peak():
    return 1024 * int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])

held = numpy.ones(300 << 20, dtype="u1")
before = peak()
report = mintin.solve(sys.argv[1], sys.argv[2], memory="64M")
assert report.optimal and held.nbytes < before <= report.peak_rss_bytes <= peak()
print(peak() - before)
"""
    assert 0 < int(python(script, many_points, tmp_path / "mesh.mwt").stdout) <= 64 << 20
