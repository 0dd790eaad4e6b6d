#!/usr/bin/env bash
# Installs the last commit from its crate file and from a git URL, runs both outside the checkout,
# and builds a small crate on the library alone.
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)
export CARGO_TARGET_DIR=$root/target
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder"

git clone --quiet "$root" clone
(cd clone && cargo package --quiet --locked --no-verify)
version=$(cd clone && cargo pkgid | sed 's/.*[#@]//')
tar -xzf "$CARGO_TARGET_DIR/package/mintin-$version.crate"
cargo install --quiet --locked --root from-crate --path "mintin-$version"
cargo install --quiet --locked --root from-git --git "file://$folder/clone"

for install in from-crate from-git; do
    "$install/bin/mintin" solve "$root/bench-data/sample.laz" -o "$install.ply" --require-optimal
    "$install/bin/mintin" verify "$install.ply" --points "$root/bench-data/sample.laz"
done
cmp from-crate.ply from-git.ply

cargo new --quiet --vcs none user
cd user
echo "mintin = { path = '../mintin-$version', default-features = false }" >>Cargo.toml
cp "../mintin-$version/Cargo.lock" .
cat >src/main.rs <<'RUST'
fn main() -> mintin::Result<()> {
    let kite = mintin::triangulate(&[[0.0, 0.0], [4.0, -1.0], [8.0, 0.0], [4.0, 1.0]])?;
    assert!(kite.optimal && kite.triangles.len() == 2);
    assert!((kite.weight - (2.0 + 4.0 * 17f64.sqrt())).abs() < 1e-12);
    let mesh = std::env::args().nth(1).expect("a mesh file");
    let verified = mintin::verify(&mesh, &mintin::VerifyOptions::default())?;
    assert!(verified.triangles > verified.vertices);
    mintin::render(&mesh, "mesh.png", &mintin::RenderOptions::default())
}
RUST
cargo run --quiet --release -- ../from-crate.ply
test -s mesh.png
dependencies=$(cargo tree --prefix none)
if grep -E '^(clap|httparse|indicatif|lru|numpy|pyo3|signal-hook|subtle)' <<<"$dependencies"; then
    echo "the library pulls in the command's dependencies" >&2
    exit 1
fi
echo "the package installs and runs"
