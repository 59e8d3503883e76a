#!/usr/bin/env bash
# An environment for the tests, at the lowest versions that pyproject.toml allows or at the newest. Needs uv.
#   tests/versions.sh lowest|newest PYTHON FOLDER && FOLDER/bin/pytest
set -euo pipefail
cd "$(dirname "$0")/.."
kind=$1 python=$2 folder=$3
uv venv --quiet --allow-existing --python "$python" "$folder"
: > "$folder/floors.txt"
if [ "$kind" = lowest ]; then
  # Only what users install is held down. The tools that test it have no floors.
  uv pip compile --quiet --python "$folder" --resolution lowest-direct --no-deps --no-header --no-annotate \
    --extra kubernetes --extra s3 --extra slurm pyproject.toml > "$folder/floors.txt"
fi
uv pip install --quiet --python "$folder" --upgrade --constraint "$folder/floors.txt" --editable '.[dev]'
uv pip list --python "$folder" 2> /dev/null | grep -E '^(dask|numba|numpy|scipy|zarr) '
