"""Compares what outside readers make of meshes in each format. Run by check-readers.sh."""

import importlib
import json
import struct
import subprocess
import sys
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

# By name, since these packages come without type information.
meshio = importlib.import_module("meshio")
ogr = importlib.import_module("osgeo.ogr")
osr = importlib.import_module("osgeo.osr")
qgis = importlib.import_module("qgis.core")
spatial = importlib.import_module("scipy.spatial")

LANDXML = {"": "http://www.landxml.org/schema/LandXML-1.2"}
LINEAR_UNITS = {"meter": 1, "foot": 0.3048, "USSurveyFoot": 1200 / 3937}
# The Khronos validator is a library for Node, without a command.
VALIDATE = """require("gltf-validator").validateBytes(new Uint8Array(fs.readFileSync(0)))
    .then(report => console.log(JSON.stringify(report.issues.messages)))"""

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
    print(f"  ok: {claim}")


def is_near(a: float, b: float) -> bool:
    return abs(a - b) <= 1e-12 * abs(b)


def metres_per_unit(wkt: str) -> tuple[float | None, float]:
    """For x and y, unless they are angles, and for z."""
    system = osr.SpatialReference(wkt)
    plan = None if system.IsGeographic() else system.GetLinearUnits()
    return plan, system.GetTargetLinearUnits("VERT_CS") if system.IsCompound() else plan or 1


def on_earth(wkt: str, position: Position) -> Position:
    source, target = osr.SpatialReference(wkt), osr.SpatialReference(osr.SRS_WKT_WGS84_LAT_LONG)
    source.StripVertical()
    source.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return tuple(osr.CoordinateTransformation(source, target).TransformPoint(*position[:2]))


def check_system(folder: Path, info: dict[str, Any], position: Position) -> None:
    layer = qgis.QgsMeshLayer(str(folder / "mesh.ply"), "mesh", "mdal")
    check(layer.crs().isValid(), "QGIS finds a coordinate system in the PLY")
    found = layer.crs().toWkt(qgis.QgsCoordinateReferenceSystem.WKT_PREFERRED)
    places = zip(on_earth(found, position), on_earth(info["wkt"], position), strict=True)
    check(all(abs(a - b) < 1e-9 for a, b in places), "it puts a vertex in the right place")
    if (epsg := info["epsg"]) is None:
        return
    check(layer.crs().authid() == f"EPSG:{epsg}", f"it is EPSG:{epsg}")
    source = ogr.Open(str(folder / "mesh.geojson"))
    code = source.GetLayer().GetSpatialRef().GetAuthorityCode(None)
    check(code == str(epsg), f"GDAL finds EPSG:{epsg} in the GeoJSON")
    beside = osr.SpatialReference((folder / "mesh.prj").read_text())
    beside.StripVertical()
    check(beside.GetAuthorityCode(None) == str(epsg), f"GDAL finds EPSG:{epsg} in the .prj")


def check_landxml(folder: Path, info: dict[str, Any], ply: Mesh) -> None:
    root = ElementTree.parse(folder / "mesh.xml").getroot()
    plan, height = metres_per_unit(info["wkt"]) if info["wkt"] else (1, 1)
    [units] = root.findall("Units/*", LANDXML)
    unit = LINEAR_UNITS[units.attrib["linearUnit"]]
    check(is_near(unit, plan or height), f"the LandXML's unit is {units.attrib['linearUnit']}")
    codes = [system.get("epsgCode") for system in root.findall("CoordinateSystem", LANDXML)]
    check(info["epsg"] is None or codes == [str(info["epsg"])], "it names any EPSG code")

    def positions(element: ElementTree.Element) -> list[Position]:
        numbers = list(map(float, (element.text or "").split()))
        return list(zip(numbers[1::3], numbers[::3], numbers[2::3], strict=True))

    points = {point.attrib["id"]: positions(point)[0] for point in root.findall(".//P", LANDXML)}
    factor = 1 if is_near(unit, height) else height / unit
    pairs = list(zip(points.values(), ply[0], strict=True))
    is_same = all(
        a[:2] == b[:2] and (a[2] == b[2] if factor == 1 else is_near(a[2], b[2] * factor))
        for a, b in pairs
    )
    check(is_same, f"expat reads the same vertices from it, with z times {factor}")
    in_ply = dict(pairs)
    faces = [(face.text or "").split() for face in root.findall(".//Faces/F", LANDXML)]
    triangles = [tuple(in_ply[points[corner]] for corner in face) for face in faces]
    check(triangles == ply[1], "and the same triangles")

    lines = map(positions, root.findall(".//Breakline/PntList3D", LANDXML))
    edges = sorted(sorted(in_ply[end] for end in ends) for line in lines for ends in pairwise(line))
    features = json.loads((folder / "mesh.geojson").read_text()).get("imposed_edges", [])
    due = sorted(sorted(map(tuple, feature["geometry"]["coordinates"])) for feature in features)
    is_whole = info["max_edge"] is not None or len(edges) == info["imposed_edges"]
    check(edges == due and is_whole, f"its breaklines are the {len(due)} imposed edges")


def read_glb(path: Path) -> tuple[dict[str, Any], list[Position]]:
    """The root node's extras, and the corners of all triangles in the model's own frame."""
    data = path.read_bytes()
    [length] = struct.unpack_from("<I", data, 12)
    document = json.loads(data[20 : 20 + length])

    def items(number: int) -> list[tuple[Any, ...]]:
        accessor = document["accessors"][number]
        view = document["bufferViews"][accessor["bufferView"]]
        start = 28 + length + view["byteOffset"]
        layout = {5123: "<H", 5125: "<I", 5126: "<3f"}[accessor["componentType"]]
        return list(struct.iter_unpack(layout, data[start : start + view["byteLength"]]))

    root, *cells = document["nodes"]
    corners: list[Position] = []
    for cell in cells:
        shift_x, shift_y, shift_z = cell["translation"]
        for primitive in document["meshes"][cell["mesh"]]["primitives"]:
            stored = items(primitive["attributes"]["POSITION"])
            placed = [(x + shift_x, y + shift_y, z + shift_z) for x, y, z in stored]
            corners += (placed[index] for [index] in items(primitive["indices"]))
    return root["extras"], corners


def check_gltf(folder: Path, info: dict[str, Any], ply: Mesh) -> None:
    for path in sorted(folder.glob("*.glb")):
        said = subprocess.check_output(["node", "-e", VALIDATE], input=path.read_bytes())
        # An empty scene is worth a remark. Errors have the severity 0, and warnings 1.
        faults = [message for message in json.loads(said) if message["severity"] < 2]
        check(not faults, f"the Khronos validator accepts {path.name} {faults or ''}")

    extras, corners = read_glb(folder / "mesh.glb")
    origin, metres = extras["origin"], extras["metres_per_unit"]
    plan, height = metres_per_unit(info["wkt"]) if info["wkt"] else (1, 1)
    is_in_metres = plan is None or is_near(metres[0], plan) and is_near(metres[1], plan)
    check(is_in_metres and is_near(metres[2], height), "the model is in metres")
    offsets = ([(at[i] - origin[i]) * metres[i] for i in range(3)] for at in ply[0])
    tree = spatial.KDTree([(east, up, -north) for east, north, up in offsets])
    errors, ids = tree.query(corners, p=float("inf"))
    check(errors.max() <= 0.001, f"its coordinates are within {1000 * errors.max():.3f} mm")
    found = [ply[0][index] for index in ids]
    triangles = zip(found[::3], found[1::3], found[2::3], strict=True)
    check(sorted(triangles) == sorted(ply[1]), "and it has the same triangles")


def main(folder: Path) -> None:
    print(f"{folder.name}:")
    info: dict[str, Any] = json.loads((folder / "info.json").read_text())
    counts = (info["vertices"], info["triangles"])
    ply = vertices, triangles = with_meshio(folder / "mesh.ply")
    check((len(vertices), len(triangles)) == counts, f"meshio counts {counts} in the PLY")
    extent = [[extreme(axis) for axis in zip(*vertices, strict=True)] for extreme in (min, max)]
    check(extent == [info["min"], info["max"]], "its extent is the one that mintin states")

    # GeoJSON has no vertex that a cut has left without a triangle.
    corners = list({corner for triangle in triangles for corner in triangle})
    readers: list[tuple[str, str, Callable[[Path], Mesh], list[Position]]] = [
        ("MDAL", "ply", with_mdal, vertices),
        ("meshio", "obj", with_meshio, vertices),
        ("MDAL", "2dm", with_mdal, vertices),
        ("GDAL", "geojson", with_gdal, corners),
    ]
    for name, ending, read, due in readers:
        their_vertices, their_triangles = read(folder / f"mesh.{ending}")
        same = sorted(their_vertices) == sorted(due) and their_triangles == triangles
        check(same, f"{name} reads exactly the same vertices and triangles from .{ending}")
    check_landxml(folder, info, ply)
    check_gltf(folder, info, ply)
    if info["wkt"] is not None:
        check_system(folder, info, vertices[0])


if __name__ == "__main__":
    application = qgis.QgsApplication([], False, sys.argv[1])
    application.initQgis()
    for argument in sys.argv[1:]:
        main(Path(argument))
    application.exitQgis()
