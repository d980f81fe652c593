#!/usr/bin/env bash
# Makes or reuses the virtual environment for building, testing and linting the package, and prints its interpreter.
# It lies in build/, so that it goes when the CMake cache that names it goes.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

venv=$PWD/build/python-venv
if ! cmp -s python/requirements.txt "$venv/requirements.txt"; then
  "${BADMM_PYTHON_EXECUTABLE:-/usr/bin/python3}" -m venv --clear "$venv"
  "$venv/bin/pip" install --quiet --disable-pip-version-check --no-compile -r python/requirements.txt >&2
  cp python/requirements.txt "$venv/"
fi
echo "$venv/bin/python"
