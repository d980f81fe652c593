#!/usr/bin/env bash
# Builds the module against the engine in build/, which must be configured, and runs pytest with these arguments.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

python=$(python/environment.sh)
cmake -S . -B build --log-level=WARNING -DBADMM_PYTHON=ON -DPython_EXECUTABLE="$python" >/dev/null
cmake --build build -j "${BADMM_JOBS:-2}" --target badmm_python badmm_command
# Several tests import scikit-learn afresh, which takes long unless its bytecode is kept.
unset PYTHONDONTWRITEBYTECODE
PATH=$PWD/build:$PATH PYTHONPATH=$PWD/build/python OMP_WAIT_POLICY=passive "$python" -m pytest -q -p no:cacheprovider "$@"
