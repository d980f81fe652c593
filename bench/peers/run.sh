#!/usr/bin/env bash
# Builds badmm, installs the pinned peers into build/peers/venv, and measures them side by side. Try --help.
set -euo pipefail
here=$(dirname "$(realpath "${BASH_SOURCE[0]}")")
venv=$here/../../build/peers/venv

"$here/../../dev" build >&2
"$here/../../dev" bench repeat_solve --help >/dev/null
if ! cmp -s "$here/requirements.txt" "$venv/requirements.txt"; then
  echo "Installing the peers from PyPI. This needs Python 3.11 or later, with its venv module." >&2
  python3 -m venv --clear "$venv"
  "$venv/bin/pip" install -q --disable-pip-version-check --no-compile --only-binary :all: -r "$here/requirements.txt"
  cp "$here/requirements.txt" "$venv/"
fi
if [[ ! $venv/lemon.so -nt $here/lemon.cxx ]]; then
  echo "Building LEMON's driver. This needs its headers: liblemon-dev on Debian." >&2
  "${CXX:-g++}" -std=c++17 -O3 -march=native -DNDEBUG -shared -fPIC "$here/lemon.cxx" -o "$venv/lemon.so"
fi
exec "$venv/bin/python" "$here/compare.py" "$@"
