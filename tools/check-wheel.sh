#!/usr/bin/env bash
# Builds the wheel into target/wheel/dist, installs it in a fresh environment outside the checkout,
# and runs the main job, the tests and the linters there. With --all, it also installs the last
# commit from a source distribution and from a git URL.
set -euo pipefail

case ${1-} in
"" | --all) ;;
*) echo "usage: $0 [--all]" >&2 && exit 2 ;;
esac
root=$(cd "$(dirname "$0")/.." && pwd)
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$root/target} PIP_DISABLE_PIP_VERSION_CHECK=1
unset PYTHONPATH
builder=$CARGO_TARGET_DIR/wheel/builder dist=$CARGO_TARGET_DIR/wheel/dist
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT

fail() {
    echo "$1" >&2
    exit 1
}

new_environment() {
    python3 -m venv "$1" || {
        apt-get update && apt-get install -y python3-venv && python3 -m venv "$1"
    }
}

# Installs $2 in the new environment $1, and solves the sample by the module and by the command.
install_and_solve() (
    cd "$folder"
    new_environment "$1"
    "$1/bin/pip" install --quiet "$2"
    packages=$("$1/bin/pip" freeze | sed 's/[ =].*//' | xargs)
    [[ $packages == "mintin numpy" ]] || fail "$2 installs: $packages"
    sample=$root/bench-data/sample.laz
    "$1/bin/mintin" solve "$sample" -o "$1/command.mwt" --require-optimal
    "$1/bin/mintin" verify "$1/command.mwt" --points "$sample"
    "$1/bin/python" - "$sample" "$1/module.mwt" <<'PYTHON'
import sys
import mintin

report = mintin.solve(sys.argv[1], sys.argv[2], require_optimal=True)
centimetres = (100 * mintin.open(sys.argv[2]).read().points).round()
assert abs(mintin.triangulate(centimetres).weight / report.weight - 100) < 1e-10
assert mintin.raster(sys.argv[2], sys.argv[2] + ".tif", cell=1).columns == 45
PYTHON
    cmp "$1/command.mwt" "$1/module.mwt"
    cmp "$1/command.mwt" from-wheel/command.mwt
)

cd "$root"
if [[ ! -x $builder/bin/maturin ]]; then
    new_environment "$builder"
    "$builder/bin/pip" install --quiet --no-compile 'maturin==1.16.*' 'ziglang==0.17.*'
fi
rm -rf "$dist"
# maturin refuses the tag if the module needs a newer glibc, or any other library.
PATH=$builder/bin:$PATH maturin build --quiet --release --zig --compatibility manylinux2014 --out "$dist"
wheel=$(echo "$dist"/*.whl)
[[ $wheel == */mintin-*-cp39-abi3-*manylinux_2_17_*.whl ]] || fail "$wheel has the wrong tags"
install_and_solve from-wheel "$wheel"

bin=$folder/from-wheel/bin
"$bin/pip" install --quiet --no-compile 'ruff==0.14.*' 'mypy==1.18.*' 'pytest==9.*' \
    'laspy[lazrs]==2.*' 'matplotlib==3.*' 'shapely==2.*' 'tqdm==4.*'
"$bin/ruff" check python tests/python
"$bin/ruff" format --check python tests/python
"$bin/mypy" --strict python/mintin tests/python
(cd "$folder" && "$bin/python" -m mypy.stubtest mintin._native)
"$bin/pytest" --quiet -p no:cacheprovider
# NumPy 1 has no wheels for Python 3.13 and later.
if "$bin/python" -c 'import sys; sys.exit(sys.version_info >= (3, 13))'; then
    "$bin/pip" install --quiet --no-compile --no-warn-conflicts 'numpy<2'
    "$bin/pytest" --quiet -p no:cacheprovider tests/python/test_{arrays,laspy,reader}.py
fi
cargo clippy --quiet --locked --lib --features python -- -D warnings

if [[ ${1-} == --all ]]; then
    git clone --quiet "$root" "$folder/clone"
    (cd "$folder/clone" && "$builder/bin/maturin" sdist --out "$folder")
    install_and_solve from-sdist "$(echo "$folder"/mintin-*.tar.gz)"
    install_and_solve from-git "git+file://$folder/clone"
fi
echo "the wheel installs and runs"
