#!/usr/bin/python3
"""Checks mintin's rasters with GDAL, and their cells against an independent interpolation.

    tools/check-raster.py MINTIN                      generated ground, a grid and many systems
    tools/check-raster.py MINTIN fusa.laz --class 2   the ground in these arguments of `solve`

It needs Debian or Ubuntu, and installs GDAL and meshio if they are missing.
"""

import sys
import tempfile
from pathlib import Path
from typing import Any

from interpolation import Array, heights_in, load, np, read_mesh, run

gdal = load("osgeo.gdal", "python3-gdal")
osr = load("osgeo.osr", "python3-gdal")
validator = load("osgeo_utils.samples.validate_cloud_optimized_geotiff", "python3-gdal")
gdal.UseExceptions()
osr.UseExceptions()

Dataset = Any
System = Any
MILLIMETRE = 0.001
# Each is tried by its code, and as text without any code. Together they use every projection that
# mintin states in keys, feet, a meridian other than Greenwich, and one that has no keys.
SYSTEMS = (
    "2154+5720 26910+6360 7415 4326+3855 4807 2263 27572 3078 2056 3395 3994 3035 5070 3031 32661 "
    "3068 5880 27200 2053 3857 5514"
)


def require(holds: object, fault: str) -> None:
    if not holds:
        sys.exit(f"check-raster.py: {fault}")


def interpolate(triangles: Array, xs: Array, ys: Array) -> Array:
    """The heights at the centres, row by row, with NaN outside the triangles. Both axes rise."""
    first, counts = [], []
    for axis, centres in enumerate((xs, ys)):
        slack = 1e-3 * (centres[1] - centres[0])
        first.append(np.searchsorted(centres, triangles[:, :, axis].min(axis=1) - slack))
        ends = np.searchsorted(centres, triangles[:, :, axis].max(axis=1) + slack)
        counts.append(ends - first[-1])
    heights = np.full((len(ys), len(xs)), np.nan)
    # Every centre in a triangle's box is tried, about a million at a time.
    in_box = counts[0] * counts[1]
    ends = np.cumsum(in_box)
    for start in range(0, ends[-1], 10**6):
        tries = np.arange(start, min(start + 10**6, ends[-1]))
        owner = np.searchsorted(ends, tries, side="right")
        rows, columns = np.divmod(tries - ends[owner] + in_box[owner], counts[0][owner])
        rows, columns = rows + first[1][owner], columns + first[0][owner]
        found = heights_in(triangles[owner], np.column_stack([xs[columns], ys[rows]]))
        inside = ~np.isnan(found)
        heights[rows[inside], columns[inside]] = found[inside]
    return heights


def read_cells(band: Dataset) -> Array:
    """From the south, with NaN for nodata."""
    cells = band.ReadAsArray()[::-1].astype(float)
    return np.where(cells == band.GetNoDataValue(), np.nan, cells)


def without_codes(system: System) -> str:
    return str(system.ExportToWkt(["FORMAT=WKT1_ESRI"]))


def from_code(code: str) -> System:
    system = osr.SpatialReference()
    system.SetFromUserInput(f"EPSG:{code}")
    return system


def describe_heights(system: System) -> tuple[object, ...]:
    if not system.IsCompound():
        return (system.GetAxesCount(),)
    unit = round(system.GetTargetLinearUnits("VERT_CS"), 9)
    return system.GetAuthorityCode("VERT_CS"), unit


def flattened(system: System) -> System:
    """Without heights, and with x east and y north."""
    flat = system.Clone()
    flat.DemoteTo2D()
    flat.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return flat


def place_in(system: System) -> list[float]:
    """The x and y of a point in the system's area, away from its origin."""
    area = flattened(system).GetAreaOfUse()
    longitude = 0.9 * area.west_lon_degree + 0.1 * area.east_lon_degree
    latitude = 0.7 * area.south_lat_degree + 0.3 * area.north_lat_degree
    from_world = osr.CoordinateTransformation(flattened(from_code("4326")), flattened(system))
    return list(from_world.TransformPoint(longitude, latitude)[:2])


def describe_datum(system: System) -> tuple[object, ...]:
    meridian = float(system.GetAttrValue("PRIMEM", 1))
    # EPSG has a second datum for another meridian, as in "NTF (Paris)", where ESRI has only one.
    name = system.GetAttrValue("DATUM").removesuffix("_" + system.GetAttrValue("PRIMEM"))
    code = None if meridian else system.GetAuthorityCode("DATUM")
    return code or name, round(meridian, 7)


def check_system(found: System, due: System, place: list[float], label: str) -> None:
    """`place` must stay where it is, and the datums and the heights must be the same."""
    require(found, f"{label}: GDAL finds no coordinate system")
    heights = [describe_heights(system) for system in (found, due)]
    require(heights[0] == heights[1], f"{label}: the heights are {heights[0]}, not {heights[1]}")
    found, due = flattened(found), flattened(due)
    datums = [describe_datum(system) for system in (found, due)]
    require(datums[0] == datums[1], f"{label}: the datum is {datums[0]}, not {datums[1]}")
    moved = osr.CoordinateTransformation(due, found).TransformPoint(*place)[:2]
    tolerance = 1e-8 if due.IsGeographic() else MILLIMETRE
    require(np.allclose(place, moved, rtol=0, atol=tolerance), f"{label}: {place} is at {moved}")


class Checker:
    def __init__(self, mintin: str, folder: Path) -> None:
        self.mintin, self.folder, self.mesh = mintin, folder, folder / "mesh.mwt"

    def solve(self, *arguments: object) -> None:
        run(self.mintin, "solve", *arguments, "-o", self.mesh, "--quiet")

    def raster(self, *flags: object) -> tuple[Dataset, str]:
        """A raster whose layout has been checked, and mintin's warnings."""
        path = self.folder / "dem.tif"
        warnings = run(self.mintin, "raster", self.mesh, "-o", path, "--quiet", *flags)
        raster = gdal.Open(str(path))
        structure, band = raster.GetMetadata("IMAGE_STRUCTURE"), raster.GetRasterBand(1)
        require(structure.get("LAYOUT") == "COG", f"the layout is not COG: {structure}")
        require(structure.get("COMPRESSION") == "DEFLATE", f"it is not compressed: {structure}")
        require(band.DataType == gdal.GDT_Float32, "the cells are not Float32")
        doubts, faults, _ = validator.validate(raster, full_check=True)
        require(not doubts and not faults, f"GDAL's COG validator says {doubts + faults}")
        return raster, warnings

    def check_cells(self, triangles: Array, *flags: object) -> Dataset:
        raster, _ = self.raster(*flags)
        west, cell, turn, north, other_turn, down = raster.GetGeoTransform()
        require((turn, other_turn, down) == (0, 0, -cell), "the cells are not upright squares")
        multiples = np.array([west, north]) / cell
        require(np.abs(multiples - multiples.round()).max() < 1e-6, "the grid is off its multiples")
        xs = (multiples[0].round() + 0.5 + np.arange(raster.RasterXSize)) * cell
        ys = (multiples[1].round() - 0.5 - np.arange(raster.RasterYSize)[::-1]) * cell
        for axis, centres in enumerate((xs, ys)):
            ends = triangles[:, :, axis].min(), triangles[:, :, axis].max()
            is_whole = centres[0] - cell < ends[0] and ends[1] < centres[-1] + cell
            require(is_whole, "the raster is smaller than the mesh")
        band = raster.GetRasterBand(1)
        found, due = read_cells(band), interpolate(triangles, xs, ys)
        misses = np.count_nonzero(np.isnan(found) != np.isnan(due))
        require(misses == 0, f"{misses} cells are nodata on one side only")
        error = np.nanmax(np.abs(found - due))
        require(error <= MILLIMETRE, f"a cell is wrong by {error}")
        for overview in map(band.GetOverview, range(band.GetOverviewCount())):
            means = read_cells(overview)
            is_between = (
                np.nanmin(found) <= np.nanmin(means) <= np.nanmax(means) <= np.nanmax(found)
            )
            require(is_between, "an overview leaves the range of the heights")
        print(
            f"{' '.join(map(str, ['raster', *flags]))}: {len(xs)} by {len(ys)} cells of {cell}, "
            f"{np.isnan(found).mean():.1%} nodata, largest difference {error:.1e}"
        )
        return raster

    def check_ground(self, *arguments: object) -> None:
        self.solve(*arguments)
        run(self.mintin, "export", self.mesh, "-o", self.folder / "mesh.ply", "--quiet")
        _, triangles = read_mesh(self.folder / "mesh.ply")
        raster = self.check_cells(triangles)
        if (prj := self.folder / "mesh.prj").exists():
            found, due = raster.GetSpatialRef(), osr.SpatialReference(prj.read_text())
            check_system(found, due, triangles[0, 0, :2].tolist(), "the ground")
            print(f"system: {found.GetName()}")

        edges = (triangles - np.roll(triangles, 1, axis=1))[:, :, :2]
        longest = np.linalg.norm(edges, axis=2).max(axis=1)
        limit = float(f"{np.quantile(longest, 0.95):.2g}")
        short = triangles[longest <= limit * (1 + 1e-8)]
        require(len(short) < len(triangles), "no triangle is long enough to leave a gap")
        cell = raster.GetGeoTransform()[1]
        self.check_cells(short, "--max-edge", limit, "--cell", f"{0.4 * cell:.3g}")

    def check_grid(self) -> None:
        """A diamond of cell centres in decimals, so that its slanted border has centres on it."""
        rows, columns = np.mgrid[-150:151, -150:151]
        heights = np.random.default_rng(1).integers(0, 300_000, rows.shape) / 100
        heights[abs(rows) + abs(columns) > 150] = -9999
        header = "ncols 301\nnrows 301\nxllcorner 652000.2\nyllcorner 6860000.7\ncellsize 0.1\n"
        grid = self.folder / "grid.asc"
        np.savetxt(grid, heights, "%.2f", header=header + "NODATA_value -9999", comments="")
        self.solve(grid)
        raster, _ = self.raster("--cell", 0.1)
        place = raster.GetGeoTransform()
        require(place == (652000.2, 0.1, 0, 6860030.8, 0, -0.1), f"the grid has moved to {place}")
        require(raster.GetSpatialRef() is None, "the grid has gained a coordinate system")
        require(np.array_equal(raster.ReadAsArray(), heights.astype("f4")), "the grid has changed")
        print("grid: every cell is as it was")

    def check_systems(self) -> None:
        points, prj = self.folder / "points.xyz", self.folder / "system.prj"
        points.write_text("0 0 1\n9 0 2\n0 9 3\n")

        def check(statement: object, due: System, code: str, how: str) -> None:
            label = f"EPSG:{code} {how}"
            self.solve(points, "--crs", statement)
            raster, warnings = self.raster("--cell", 1)
            check_system(raster.GetSpatialRef(), due, place_in(from_code(code)), label)
            print(f"{label}: the same{', with a warning' if warnings else ''}")

        for code in SYSTEMS.split():
            due = from_code(code)
            check(f"EPSG:{code}", due, code, "by its code")
            prj.write_text(without_codes(due))
            check(prj, due, code, "as text")
        check("EPSG:4979", from_code("4979"), "4979", "with heights above the ellipsoid")


def main() -> None:
    if len(sys.argv) < 2 or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    mintin, *arguments = sys.argv[1:]
    with tempfile.TemporaryDirectory() as folder:
        checker = Checker(mintin, Path(folder))
        if arguments:
            checker.check_ground(*arguments)
            return
        run(
            mintin,
            "generate",
            "terrain",
            "-n",
            100_000,
            "-o",
            ground := Path(folder) / "ground.laz",
        )
        checker.check_ground(ground, "--crs", "EPSG:2154+5720")
        checker.check_grid()
        checker.check_systems()


if __name__ == "__main__":
    main()
