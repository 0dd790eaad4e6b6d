#!/usr/bin/env python3
"""Prints src/formats/crs/epsg.tsv from PROJ's copy of the EPSG dataset.

Usage: tools/epsg-table.py /usr/share/proj/proj.db > src/formats/crs/epsg.tsv
"""

import math
import re
import sqlite3
import sys
from collections import defaultdict

HEADER = """\
# Extracted by tools/epsg-table.py from the EPSG Geodetic Parameter Dataset {version}, which IOGP
# owns (https://epsg.org/terms-of-use.html), and from the ESRI names that PROJ lists beside it.
# Columns by kind of row:
#   unit            code, name, metres
#   ellipsoid       code, name, semi-major axis in metres, inverse flattening
#   meridian        code, name, degrees east of Greenwich
#   datum           code, name, other names, ellipsoid, meridian, geographic systems
#   vertical datum  code, name, other names
#   vertical        code, name, vertical datum, unit, direction"""
SEXAGESIMAL = 9110


def comparable(name: str) -> str:
    """The same reduction as `comparable` in src/formats/crs/system.rs."""
    return re.sub(r"[^a-z0-9+]", "", name.lower().removeprefix("d_")).removesuffix("ensemble")


def other_names(database: sqlite3.Connection, table: str) -> dict[int, str]:
    """Each datum's aliases, without those that could mean another datum too."""
    names = database.execute(f"select name from {table} where auth_name = 'EPSG'")
    official = {comparable(name) for (name,) in names}
    owners: dict[str, set[int]] = defaultdict(set)
    query = (
        "select code, alt_name from alias_name where auth_name = 'EPSG' and table_name = ? "
        f"and code in (select code from {table} where auth_name = 'EPSG' and not deprecated)"
    )
    for code, name in database.execute(query, [table]):
        owners[comparable(name)].add(code)
    aliases: dict[int, list[str]] = defaultdict(list)
    for name, codes in sorted(owners.items()):
        if name and name not in official and len(codes) == 1:
            aliases[min(codes)].append(name)
    return defaultdict(str, {code: " ".join(names) for code, names in aliases.items()})


def degrees(value: float, unit: int, radians: float) -> float:
    if unit != SEXAGESIMAL:
        return round(math.degrees(value * radians), 10)
    whole, digits = f"{abs(value):.8f}".split(".")
    angle = int(whole) + int(digits[:2]) / 60 + int(digits[2:]) / 1e4 / 3600
    return round(math.copysign(angle, value), 10)


def main() -> None:
    database = sqlite3.connect(f"file:{sys.argv[1]}?mode=ro", uri=True)

    def select(columns: str, table: str, condition: str = "1") -> sqlite3.Cursor:
        """The rows in force come first, so that a search by name finds them first."""
        return database.execute(
            f"select code, name, {columns} from {table} as t "
            f"where auth_name = 'EPSG' and {condition} order by deprecated, code"
        )

    def row(*cells: object) -> None:
        print("\t".join(map(str, cells)).rstrip())

    query = "select value from metadata where key = 'EPSG.VERSION'"
    print(HEADER.format(version=database.execute(query).fetchone()[0]))
    factors = {code: factor for code, _, factor in select("conv_factor", "unit_of_measure")}
    lengths = "type = 'length' and name not like '%per%' and name not like 'Bin %'"
    for cells in select("conv_factor", "unit_of_measure", lengths):
        row("unit", *cells)
    axes = "semi_major_axis, semi_minor_axis, inv_flattening, uom_code"
    for code, name, major, minor, inverse, unit in select(axes, "ellipsoid"):
        inverse = inverse or (0 if major == minor else major / (major - minor))
        row("ellipsoid", code, name, major * factors[unit], inverse)
    for code, name, value, unit in select("longitude, uom_code", "prime_meridian"):
        row("meridian", code, name, degrees(value, unit, factors[unit]))
    aliases = other_names(database, "geodetic_datum")
    for code, name, *parts in select("ellipsoid_code, prime_meridian_code", "geodetic_datum"):
        systems = select("type", "geodetic_crs", f"datum_code = {code} and type = 'geographic 2D'")
        row("datum", code, name, aliases[code], *parts, " ".join(str(each[0]) for each in systems))
    aliases = other_names(database, "vertical_datum")
    for code, name, _ in select("deprecated", "vertical_datum"):
        row("vertical datum", code, name, aliases[code])
    axis = (
        "from axis where coordinate_system_auth_name = 'EPSG' "
        "and coordinate_system_code = t.coordinate_system_code"
    )
    columns = f"datum_code, (select uom_code {axis}), (select orientation {axis})"
    for cells in select(columns, "vertical_crs"):
        row("vertical", *cells)


if __name__ == "__main__":
    main()
