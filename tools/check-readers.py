"""Compares what outside readers make of one mesh in each format. Run by check-readers.sh."""

import importlib
import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

# By name, since these packages come without type information.
meshio = importlib.import_module("meshio")
ogr = importlib.import_module("osgeo.ogr")
osr = importlib.import_module("osgeo.osr")
qgis = importlib.import_module("qgis.core")

Position = tuple[float, ...]
Triangles = list[tuple[Position, ...]]
# The vertices, and each triangle as its corners' positions.
Mesh = tuple[list[Position], Triangles]


def with_meshio(path: Path) -> Mesh:
    mesh = meshio.read(path)
    vertices = [tuple(point) for point in mesh.points.tolist()]
    faces = mesh.cells_dict["triangle"].tolist()
    return vertices, [tuple(vertices[corner] for corner in face) for face in faces]


def with_mdal(path: Path) -> Mesh:
    layer = qgis.QgsMeshLayer(str(path), "mesh", "mdal")
    mesh = qgis.QgsMesh()
    layer.dataProvider().populateMesh(mesh)
    points = map(mesh.vertex, range(mesh.vertexCount()))
    vertices: list[Position] = [(point.x(), point.y(), point.z()) for point in points]
    faces = map(mesh.face, range(mesh.faceCount()))
    return vertices, [tuple(vertices[corner] for corner in face) for face in faces]


def with_gdal(path: Path) -> Mesh:
    source = ogr.Open(str(path))
    triangles: Triangles = []
    for feature in source.GetLayer():
        *corners, last = feature.GetGeometryRef().GetGeometryRef(0).GetPoints()
        if last != corners[0]:
            sys.exit(f"{path.name}: a ring is not closed")
        triangles.append(tuple(corners))
    return list({corner for triangle in triangles for corner in triangle}), triangles


def check(holds: bool, claim: str) -> None:
    if not holds:
        sys.exit(f"FAILED: {claim}")
    print(f"ok: {claim}")


def check_system(folder: Path, epsg: int) -> None:
    source = ogr.Open(str(folder / "mesh.geojson"))
    code = source.GetLayer().GetSpatialRef().GetAuthorityCode(None)
    check(code == str(epsg), f"GDAL finds EPSG:{epsg} in the GeoJSON")
    beside = osr.SpatialReference((folder / "mesh.prj").read_text())
    beside.StripVertical()
    check(
        beside.GetAuthorityCode(None) == str(epsg),
        f"GDAL finds EPSG:{epsg} in the .prj",
    )


def main(folder: Path) -> None:
    info: dict[str, Any] = json.loads((folder / "info.json").read_text())
    counts = (info["vertices"], info["triangles"])
    vertices, triangles = with_meshio(folder / "mesh.ply")
    check((len(vertices), len(triangles)) == counts, f"meshio counts {counts} in the PLY")
    extent = [[extreme(axis) for axis in zip(*vertices, strict=True)] for extreme in (min, max)]
    check(extent == [info["min"], info["max"]], "its extent is the one that mintin states")

    readers: list[tuple[str, str, Callable[[Path], Mesh]]] = [
        ("meshio", "obj", with_meshio),
        ("MDAL", "2dm", with_mdal),
        ("GDAL", "geojson", with_gdal),
    ]
    for name, ending, read in readers:
        their_vertices, their_triangles = read(folder / f"mesh.{ending}")
        same = sorted(their_vertices) == sorted(vertices) and their_triangles == triangles
        check(same, f"{name} reads exactly the same vertices and triangles from .{ending}")
    if info["epsg"] is not None:
        check_system(folder, info["epsg"])


if __name__ == "__main__":
    application = qgis.QgsApplication([], False, sys.argv[1])
    application.initQgis()
    main(Path(sys.argv[1]))
    application.exitQgis()
