"""The wheel's command behaves as the Rust program does, though Python starts it."""

from __future__ import annotations

import importlib.metadata
import json
import os
import re
import signal
import subprocess
import sys
import sysconfig
import time
from pathlib import Path

import pytest

import mintin
from support import COMMAND, SAMPLE

SCRIPT = [str(Path(sysconfig.get_path("scripts")) / "mintin")]
either_way = pytest.mark.parametrize("launcher", [SCRIPT, COMMAND], ids=["script", "module"])


def run(*words: object) -> subprocess.CompletedProcess[str]:
    return subprocess.run(list(map(str, words)), capture_output=True, text=True, errors="replace")


@either_way
def test_exit_codes_and_names(launcher: list[str], lake: Path, tmp_path: Path) -> None:
    version = importlib.metadata.version("mintin")
    assert run(*launcher, "--version").stdout == f"mintin {version}\n"
    assert mintin.__version__ == version
    misuse = run(*launcher, "solve")
    assert misuse.returncode == 2 and "Usage: mintin solve" in misuse.stderr
    solve = [*launcher, "solve", "-o", tmp_path / "mesh.mwt"]
    failure = run(*solve, SAMPLE, "--memory", "1M")
    assert failure.returncode == 1 and "raise --memory" in failure.stderr
    assert run(*solve, lake, "--effort", "low", "--require-optimal").returncode == 3


def test_arguments_need_not_be_utf_8(tmp_path: Path) -> None:
    output = tmp_path / os.fsdecode(b"caf\xe9.mwt")
    assert run(*SCRIPT, "solve", SAMPLE, "-o", output).returncode == 0
    assert os.listdir(os.fsencode(tmp_path)) == [b"caf\xe9.mwt"]


def test_it_starts_without_numpy() -> None:
    imports = run(sys.executable, "-X", "importtime", *SCRIPT, "--version").stderr
    assert "mintin._native" in imports and "numpy" not in imports


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_a_job_with_advice(number: int, lake: Path, tmp_path: Path) -> None:
    words = [*SCRIPT, "solve", str(lake), "-o", "mesh.mwt", "--effort", "unlimited"]
    with subprocess.Popen(words, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as job:
        while job.poll() is None and len(list(tmp_path.glob("*-work/*.mintin"))) < 4:
            time.sleep(0.02)
        job.send_signal(number)
        told = job.communicate(timeout=10)[1]
    assert job.returncode == 1 and "To resume" in told and "Traceback" not in told


def test_ctrl_c_kills_a_command_that_has_no_handler(tmp_path: Path) -> None:
    os.mkfifo(pipe := tmp_path / "pipe.xyz")
    with subprocess.Popen([*SCRIPT, "info", str(pipe)]) as job, pipe.open("w"):
        job.send_signal(signal.SIGINT)
        assert job.wait(10) == -signal.SIGINT


def test_closed_streams_do_no_harm(tmp_path: Path) -> None:
    reader, writer = os.pipe()
    os.close(reader)
    outcome = subprocess.run([*SCRIPT, "info", SAMPLE], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (outcome.returncode, outcome.stderr) == (0, b"")
    solve = [*SCRIPT, "solve", SAMPLE, "-o", tmp_path / "mesh.mwt"]
    assert run("sh", "-c", 'exec "$@" <&- >&- 2>&-', "sh", *solve).returncode == 0
    assert mintin.verify(tmp_path / "mesh.mwt", points=SAMPLE).points == 20_000


@either_way
def test_the_scripts_of_submit_run_the_job(launcher: list[str], tmp_path: Path) -> None:
    job = [SAMPLE, "-o", tmp_path / "steps.mwt", "--work-dir", tmp_path / "work", "--tasks", 1]
    scripts = run(*launcher, "submit", *job, "--memory", "128M", "--dry-run").stdout
    for step in re.findall(r"^log=.*\nexec .*$", scripts, re.MULTILINE):
        subprocess.run(["/bin/sh", "-c", step], env={"SLURM_ARRAY_TASK_ID": "0"}, check=True)
    mintin.solve(SAMPLE, tmp_path / "whole.mwt")
    assert (tmp_path / "steps.mwt").read_bytes() == (tmp_path / "whole.mwt").read_bytes()


def test_the_least_budget_has_room_for_the_interpreter(many_points: Path, tmp_path: Path) -> None:
    report = tmp_path / "report.json"
    solve = ["solve", many_points, "-o", tmp_path / "mesh.mwt", "--report", report]
    assert run(*SCRIPT, *solve, "--memory", "64M").returncode == 0
    assert 0 < json.loads(report.read_text())["peak_rss_bytes"] <= 64 << 20
