#!/usr/bin/env bash
# Install the last commit into a new environment outside the checkout, and run the main job there.
# Usage: check_install.sh wheel|git|lowest PYTHON
# `lowest` is `wheel` with the lowest declared version of every dependency.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

"$2" -m venv "$scratch/env"
cd "$scratch"
pip=(env/bin/python -m pip --quiet --disable-pip-version-check)
if [ "$1" != git ]; then
    git clone --quiet "$checkout" source
    "${pip[@]}" wheel --no-deps --wheel-dir dist ./source
    if [ "$(cat dist/cutsolver-*.whl | wc -c)" -ge 10000000 ]; then
        echo "The wheel must stay under 10 MB." >&2
        exit 1
    fi
    pins=()
    if [ "$1" = lowest ]; then
        mapfile -t pins < <(sed -nE 's/^(dask = \[| +)"([^">]+)>=([0-9.]+)".*/\2==\3/p' source/pyproject.toml)
    fi
    rm -rf source
    "${pip[@]}" install dist/cutsolver-*.whl "${pins[@]}"
else
    "${pip[@]}" install "git+file://$checkout"
fi

env/bin/cutsolver generate mesh --nodes 50 --seed 1 --output mesh.json
for method in auto m2; do
    env/bin/cutsolver solve mesh.json --method "$method" --output result.json | grep "^optimal: 12 "
    env/bin/cutsolver verify mesh.json result.json >/dev/null
done
env/bin/cutsolver solve library:mesh-50-1 | grep "^optimal: 12 "
env/bin/cutsolver library paper | grep -E "^mesh-50-1 .* easy +12 +12$"
env/bin/python -c 'import cutsolver; print(len([e.read() for e in cutsolver.library()]), "entries")'
env/bin/python "$checkout/scripts/short_run.py"
echo "The $1 install works on $(env/bin/python --version)."
