#!/usr/bin/env bash
# Lints and type-checks the page of `mintin view`, and tests it in headless Chromium.
#
#   tools/check-viewer.sh [MINTIN]
#
# It needs Node.js 18 or later and Chromium, and on Debian installs them if they are missing. The npm
# packages go to target/viewer, and the tests' screenshots to target/viewer/screenshots. The tests
# take the page from the binary, or with FRESH_PAGE=1 from the sources, which spares a build.
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)
MINTIN=$(realpath "${1:-$root/target/release/mintin}")
export MINTIN

missing=()
command -v chromium >/dev/null || missing+=(chromium fonts-dejavu-core)
command -v npm >/dev/null || missing+=(nodejs npm)
if ((${#missing[@]} > 0)); then
    as_root=()
    [[ $EUID == 0 ]] || as_root=(sudo)
    "${as_root[@]}" apt-get update
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends \
        "${missing[@]}"
fi

# Node looks for packages only above a script, so the scripts are copied to where the packages are.
work=$root/target/viewer
mkdir -p "$work"
cd "$work"
rm -rf page screenshots ./*.js
cp -r "$root"/tools/viewer/. "$root/src/products/viewer/page" .
if ! cmp -s package-lock.json node_modules/.installed; then
    npm ci --ignore-scripts --no-audit --no-fund
    cp package-lock.json node_modules/.installed
fi
PATH=$work/node_modules/.bin:$PATH

prettier --print-width 100 --log-level warn --check ./*.js page/*.{js,css,html}
eslint --max-warnings 0 ./*.js page
types=(--allowJs --checkJs --strict --noEmit --skipLibCheck --target es2022 --module nodenext)
# The page must not lean on Node's types.
tsc "${types[@]}" --typeRoots page page/*.js
tsc "${types[@]}" ./*.test.js
node --test --test-reporter=spec ./*.test.js
