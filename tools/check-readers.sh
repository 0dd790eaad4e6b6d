#!/usr/bin/env bash
# Checks that outside readers get mintin's counts, coordinates and coordinate system from each format.
#
#   tools/check-readers.sh [MINTIN [INPUT...]]
#
# It needs Debian or Ubuntu, and installs meshio, GDAL and QGIS (for MDAL) if they are missing.
# Without an input it uses generated terrain.
set -euo pipefail

tools=$(dirname "$0")
mintin=${1:-$tools/../target/release/mintin}
# The distribution's packages serve only its own Python.
python=/usr/bin/python3
export QT_QPA_PLATFORM=offscreen

if ! "$python" -c 'import meshio, osgeo.ogr, qgis.core' 2>/dev/null; then
    as_root=()
    [[ $EUID == 0 ]] || as_root=(sudo)
    "${as_root[@]}" apt-get update
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends \
        python3-meshio python3-gdal python3-qgis qgis-providers
fi

folder=$(mktemp -d)
trap 'rm -r "$folder"' EXIT
inputs=("${@:2}")
if ((${#inputs[@]} == 0)); then
    "$mintin" generate terrain -n 40000 -o "$folder/terrain.laz"
    inputs=("$folder/terrain.laz" --crs EPSG:2154)
fi

"$mintin" solve "${inputs[@]}" -o "$folder/mesh.mwt" --quiet
for format in ply obj 2dm geojson; do
    "$mintin" export "$folder/mesh.mwt" -o "$folder/mesh.$format" --quiet
done
"$mintin" info "$folder/mesh.mwt" --json >"$folder/info.json"
XDG_RUNTIME_DIR=$folder "$python" "$tools/check-readers.py" "$folder"
