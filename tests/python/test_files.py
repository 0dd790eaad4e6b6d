"""`solve`, `verify`, `export` and `raster` do what the command does."""

from __future__ import annotations

import dataclasses
import inspect
import json
import os
import pickle
import re
from pathlib import Path
from typing import Any

import numpy as np
import pytest

import mintin
from support import SAMPLE, command, read, scatter, square


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)
    np.savetxt("points.xyz", scatter(200, 3), fmt="%d")
    ring = ", ".join(f"{x} {y}" for x, y in (square(20, 40) * 2)[:5])
    Path("pond.wkt").write_text(f"POLYGON (({ring}))")


def same_bytes(one: str, other: str) -> bool:
    return Path(one).read_bytes() == Path(other).read_bytes()


@pytest.mark.parametrize("name", ["solve", "verify", "export", "raster"])
def test_every_flag_is_a_keyword(name: str) -> None:
    flags = set(re.findall(r"^ +(?:-\w, )?--([a-z-]+)", command(name, "--help"), re.MULTILINE))
    renamed = {"class": "classes", "drop-class": "drop_classes"}
    due = {renamed.get(flag, flag.replace("-", "_")) for flag in flags - {"help", "quiet"}}
    keywords = set(inspect.signature(getattr(mintin, name)).parameters)
    assert keywords - {"inputs", "mesh", "progress"} == due


@pytest.mark.parametrize(
    ("keywords", "flags"),
    [
        ({"duplicates": "mean", "max_edge": 15}, "--duplicates mean --max-edge 15"),
        ({"bounds": np.array([0, 0, 60, 70]), "nodata": 7}, "--bounds 0,0,60,70 --nodata 7"),
        ({"columns": (2, 1), "skip_lines": 9}, "--columns 2,1 --skip-lines 9"),
        ({"crs": "epsg:2154", "separator": " "}, "--crs EPSG:2154 --separator space"),
        ({"lakes": Path("pond.wkt"), "densify": 3}, "--lakes pond.wkt --densify 3"),
        ({"holes": ["pond.wkt"], "max_gap": 25}, "--holes pond.wkt --max-gap 25"),
        ({"boundary": "pond.wkt", "snap": 3}, "--boundary pond.wkt --snap 3"),
        ({"breaklines": "pond.wkt", "effort": "low"}, "--breaklines pond.wkt --effort low"),
    ],
)
def test_keywords_act_as_their_flags(keywords: dict[str, Any], flags: str) -> None:
    mintin.solve("points.xyz", "plain.mwt")
    mintin.solve("points.xyz", "module.mwt", **keywords)
    command("solve", "points.xyz", "-o", "command.mwt", *flags.split())
    assert same_bytes("module.mwt", "command.mwt") and not same_bytes("module.mwt", "plain.mwt")


def test_las_filters_act_as_their_flags() -> None:
    filters: dict[str, Any] = {"classes": [2, 5], "drop_classes": 5, "returns": "last"}
    report = mintin.solve([SAMPLE], "module.ply", **filters)
    flags = ["--class", "2,5", "--drop-class", 5, "--returns", "last"]
    command("solve", SAMPLE, "-o", "command.ply", *flags)
    assert same_bytes("module.ply", "command.ply") and report.filtered > 0
    assert mintin.verify("module.ply", points=SAMPLE, **filters).vertices == report.vertices
    with pytest.raises(mintin.InputError, match="see classes, drop_classes, returns and bounds"):
        mintin.verify("module.ply", points=SAMPLE)


def test_the_report_has_the_keys_of_the_file() -> None:
    options: dict[str, Any] = {"memory": "0.25G", "threads": 1, "tile_points": 64}
    report = mintin.solve("points.xyz", "mesh.mwt", holes="pond.wkt", report="r.json", **options)
    assert dataclasses.asdict(report) == json.loads(Path("r.json").read_text())
    assert (report.threads, report.tile_points) == (1, 64)
    assert pickle.loads(pickle.dumps(report)) == report
    assert mintin.solve("points.xyz", "mesh.mwt").constraints is None


def test_paths_may_be_many_and_need_not_be_utf_8() -> None:
    name = os.fsdecode(b"caf\xe9.f64")
    scatter(50, 3).astype("<f8").tofile(name)
    report = mintin.solve(Path().glob("*.f64"), name + ".mwt", raw="f64", dims=3)
    assert report.points_read == 50 and len(read(Path(name + ".mwt")).points) == report.vertices


def test_a_skeleton_is_the_commands() -> None:
    mintin.solve("points.xyz", "mesh.mwt", skeleton="module.svg")
    command("solve", "points.xyz", "-o", "mesh.mwt", "--skeleton", "command.svg")
    assert same_bytes("module.svg", "command.svg")


def test_require_optimal_raises_after_writing(lake: Path) -> None:
    with pytest.raises(mintin.UnprovenError, match="^lake.mwt: written, but not") as caught:
        mintin.solve(lake, "lake.mwt", effort="low", require_optimal=True)
    report = pickle.loads(pickle.dumps(caught.value)).report
    assert report.unproven_regions == mintin.open("lake.mwt").header.unproven_regions != []


def test_verify_export_and_raster() -> None:
    report = mintin.solve("points.xyz", "mesh.mwt")
    verified = mintin.verify("mesh.mwt", points="points.xyz", memory=64 << 20)
    assert (verified.points, verified.triangles) == (200, report.triangles)
    assert list(verified.unchecked) == ["merged_heights", "optimality"]

    cut: dict[str, Any] = {"bounds": (10, 10, 80, 90), "max_edge": 14}
    flags = ["--bounds", "10,10,80,90", "--max-edge", 14]
    exported = mintin.export("mesh.mwt", "module.ply", **cut)
    command("export", "mesh.mwt", "-o", "command.ply", *flags)
    assert same_bytes("module.ply", "command.ply")
    assert exported.triangles == mintin.verify("module.ply").triangles < report.triangles

    grid = mintin.raster("mesh.mwt", "module.tif", cell=2, **cut)
    command("raster", "mesh.mwt", "-o", "command.tif", "--cell", 2, *flags)
    assert same_bytes("module.tif", "command.tif")
    assert (grid.cell, grid.columns, grid.rows, grid.bounds) == (2, 35, 40, (10, 10, 80, 90))
    assert 0 < grid.filled_cells < 35 * 40 and grid.nodata == -9999


def test_warnings_name_keywords_and_point_at_the_caller() -> None:
    points = scatter(200, 3)
    points[:20, 2] = -9999
    np.savetxt("gaps.xyz", points, fmt="%d")
    with pytest.warns(mintin.MintinWarning) as caught:
        report = mintin.solve("gaps.xyz", "mesh.mwt")
        mintin.export("mesh.mwt", "mesh.ply", max_edge=0.1)
    assert [warning.filename for warning in caught] == [__file__] * 2
    assert report.warnings == [str(caught[0].message)] and "nodata=-9999" in report.warnings[0]


@pytest.mark.parametrize(
    ("keywords", "kinds", "words"),
    [
        ({"inputs": "absent.laz"}, (mintin.FileError, FileNotFoundError), "^absent.laz: cannot"),
        ({"work_dir": "points.xyz/work"}, (mintin.FileError, OSError), "points.xyz/work"),
        ({"inputs": "pond.wkt"}, (mintin.InputError, ValueError), "pond.wkt"),
        ({"duplicates": "error"}, (mintin.InputError,), 'duplicates="lowest"'),
        ({"classes": 2}, (mintin.InputError,), "points.xyz"),
        ({"memory": "1M"}, (mintin.MemoryBudgetError, MemoryError), "a larger memory"),
        ({"output": "mesh.doc"}, (mintin.UsageError, ValueError), "must end in"),
        ({"report": "points.xyz"}, (mintin.UsageError,), "also an input"),
        ({"report": "pond.wkt", "lakes": "pond.wkt"}, (mintin.UsageError,), "also an input"),
        ({"inputs": []}, (mintin.UsageError,), "^inputs names no file"),
        ({"output": "a\0.mwt"}, (mintin.UsageError,), "^output must be a path"),
        ({"memory": "lots"}, (mintin.UsageError,), "^memory must"),
        ({"memory": -1}, (mintin.UsageError,), "^memory must"),
        ({"tile_points": 3}, (mintin.UsageError,), "^tile_points must be at least 16"),
        ({"classes": [2, 256]}, (mintin.UsageError,), "classes must be at most 255"),
        ({"classes": []}, (mintin.UsageError,), "^classes is empty"),
        ({"returns": "second"}, (mintin.UsageError,), '^returns must be one of "first", "last"'),
        ({"bounds": (5, 0, 1, 1)}, (mintin.UsageError,), "^bounds must"),
        ({"columns": (0, 1)}, (mintin.UsageError,), "^columns takes .* counted from 1"),
        ({"decimal": ";"}, (mintin.UsageError,), "^decimal takes"),
        ({"crs": "EPSG:x"}, (mintin.UsageError,), "no coordinate system"),
        ({"skeleton": "a.png"}, (mintin.UsageError,), "^skeleton needs"),
        ({"skeleton": "a.svg", "max_gap": 9}, (mintin.UsageError,), "^skeleton .* max_gap"),
        ({"restart": "no"}, (TypeError,), "^restart must"),
        ({"holes": np.zeros((4, 2))}, (TypeError,), "^holes must be a path"),
    ],
)
def test_errors_fit_pythons_and_survive_pickling(
    keywords: dict[str, Any], kinds: tuple[type[Exception], ...], words: str
) -> None:
    with pytest.raises(kinds[0], match=words) as caught:
        mintin.solve(**{"inputs": "points.xyz", "output": "mesh.mwt", **keywords})
    copy = pickle.loads(pickle.dumps(caught.value))
    assert all(isinstance(copy, kind) for kind in kinds) and str(copy) == str(caught.value)
    assert "--" not in str(copy) and sorted(os.listdir()) == ["points.xyz", "pond.wkt"]


def test_a_file_error_has_its_number_and_name() -> None:
    with pytest.raises(FileNotFoundError) as caught:
        mintin.open("absent.mwt")
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (copy.errno, copy.filename) == (2, "absent.mwt")
