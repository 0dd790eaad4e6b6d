#!/usr/bin/env bash
# Checks that outside readers get the counts, coordinates and coordinate system from each mesh format,
# and then checks the raster.
#
#   tools/check-readers.sh [MINTIN [INPUT...]]
#
# It needs Debian or Ubuntu, and installs what is missing of meshio, GDAL, QGIS (for MDAL), SciPy, Node
# and the Khronos glTF validator. Without an input, the first of its meshes is of generated terrain.
set -euo pipefail

tools=$(cd "$(dirname "$0")" && pwd)
mintin=${1:-$tools/../target/release/mintin}
# The distribution's packages serve only its own Python.
python=/usr/bin/python3
export QT_QPA_PLATFORM=offscreen

install() {
    local as_root=()
    [[ $EUID == 0 ]] || as_root=(sudo)
    "${as_root[@]}" apt-get update
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends "$@"
}
"$python" -c 'import meshio, osgeo.ogr, qgis.core, scipy' 2>/dev/null ||
    install python3-meshio python3-gdal python3-qgis qgis-providers python3-scipy
command -v npm >/dev/null || install nodejs npm
validator=$tools/../target/gltf-validator
[[ -d $validator/node_modules/gltf-validator ]] ||
    npm install --prefix "$validator" --no-audit --no-fund --ignore-scripts gltf-validator@2.0.0-dev.3.10
export NODE_PATH=$validator/node_modules

folder=$(mktemp -d)
trap 'rm -r "$folder"' EXIT
meshes=()

# mesh NAME SOLVE_ARGUMENT...: writes every format of one mesh into the folder NAME.
mesh() {
    local here=$folder/$1
    mkdir "$here"
    "$mintin" solve "${@:2}" -o "$here/mesh.mwt" --quiet
    for format in ply obj 2dm geojson xml glb; do
        "$mintin" export "$here/mesh.mwt" -o "$here/mesh.$format" --quiet
    done
    "$mintin" info "$here/mesh.mwt" --json >"$here/info.json"
    meshes+=("$here")
}

# points NAME COUNT WEST SOUTH SIDE: writes scattered points in a square to NAME.xyz.
points() {
    awk -v count="$2" -v x="$3" -v y="$4" -v side="$5" 'BEGIN {
        srand(1)
        while (count--) printf "%.6f %.6f %.3f\n", x + side * rand(), y + side * rand(), 300 + 20 * rand()
    }' >"$folder/$1.xyz"
}

inputs=("${@:2}")
if ((${#inputs[@]} == 0)); then
    "$mintin" generate terrain -n 40000 -o "$folder/terrain.laz"
    inputs=("$folder/terrain.laz" --crs EPSG:2154)
fi
mesh terrain "${inputs[@]}"

points site 600 500000 5000000 500
site=$folder/site.xyz
echo 'LINESTRING (500020 5000050, 500250 5000120, 500480 5000060)' >"$folder/road.wkt"
echo 'POLYGON ((500050 5000300, 500200 5000280, 500150 5000450, 500050 5000300))' >"$folder/lake.wkt"
echo 'POLYGON ((500300 5000300, 500420 5000300, 500400 5000420, 500300 5000300))' >"$folder/hole.wkt"
shapes=(--breaklines "$folder/road.wkt" --lakes "$folder/lake.wkt" --holes "$folder/hole.wkt" --densify 30)
mesh constrained "$site" "${shapes[@]}" --crs EPSG:26910+5703
mesh cut "$site" "${shapes[@]}" --crs EPSG:26910+5703 --max-edge 28
mesh heights-in-feet "$site" "${shapes[@]}" --crs EPSG:26910+6360

points feet 600 980000 190000 3000
mesh feet "$folder/feet.xyz" --crs EPSG:2263+6360
points wide 3000 600000 6800000 70000
mesh wide "$folder/wide.xyz" --crs EPSG:2154
points degrees 300 3 45 0.05
mesh degrees "$folder/degrees.xyz" --crs EPSG:4326

# A system without a code, in each dialect. In WKT2 it is too long for a PLY comment as it stands.
"$python" - "$folder" <<'PYTHON'
import pathlib, sys
from osgeo import osr
system = osr.SpatialReference()
system.ImportFromProj4("+proj=lcc +lat_0=20 +lon_0=7.5 +lat_1=60 +lat_2=65 +x_0=400000 +datum=WGS84")
system.CopyGeogCSFrom(osr.SpatialReference(osr.GetUserInputAsWKT("EPSG:4258")))
for dialect in "WKT1", "WKT1_ESRI", "WKT2_2019":
    pathlib.Path(sys.argv[1], f"{dialect}.prj").write_text(system.ExportToWkt([f"FORMAT={dialect}"]))
PYTHON
for dialect in WKT1 WKT1_ESRI WKT2_2019; do
    mesh "$dialect" "$site" --crs "$folder/$dialect.prj"
done

"$mintin" export "$folder/feet/mesh.mwt" -o "$folder/feet/empty.glb" --max-edge 0.001 --quiet
XDG_RUNTIME_DIR=$folder "$python" "$tools/check-readers.py" "${meshes[@]}"
"$tools/check-raster.py" "$mintin" "${@:2}"
