#!/usr/bin/env bash
# Installs the pinned peers into build/peers/venv, and measures them beside build/badmm. Try --help.
set -euo pipefail
here=$(dirname "$(realpath "${BASH_SOURCE[0]}")")
venv=$here/../../build/peers/venv

if ! cmp -s "$here/requirements.txt" "$venv/requirements.txt"; then
  echo "Installing the peers from PyPI. This needs Python 3.11 or later, with its venv module." >&2
  python3 -m venv --clear "$venv"
  "$venv/bin/pip" install -q --disable-pip-version-check --no-compile --only-binary :all: -r "$here/requirements.txt"
  cp "$here/requirements.txt" "$venv/"
fi
exec "$venv/bin/python" "$here/compare.py" "$@"
