#!/usr/bin/env bash
# Installs the committed tree in each way that users can, in clean environments outside the checkout, and solves.
# It leaves the repaired wheel and the source distribution in FOLDER/dist. It needs git, ninja and qemu-user.
#
# usage: python/release_check.sh FOLDER [wheel] [sdist] [git] [unsealed]
set -euo pipefail
root=$(realpath "$(dirname "${BASH_SOURCE[0]}")/..")
mkdir -p "${1:?name a folder outside the checkout}"
cd "$1"
ways=("${@:2}")
((${#ways[@]})) || ways=(wheel sdist git unsealed)
python=${BADMM_PYTHON_EXECUTABLE:-/usr/bin/python3}

# As on a machine with only a compiler, CMake may not see the system's libraries. With the build folder inside the
# sources, ccache lets the builds share what they compile alike.
export SKBUILD_CMAKE_DEFINE="CMAKE_FIND_ROOT_PATH=/nonexistent;CMAKE_FIND_ROOT_PATH_MODE_PACKAGE=ONLY"
SKBUILD_CMAKE_DEFINE+=";CMAKE_IGNORE_PATH=/usr/include"
export SKBUILD_BUILD_DIR=build-wheel

solves='
import badmm
cost = [[(7 * i + 3 * j * j) % 11 for j in range(4)] for i in range(5000)]
assert badmm.solve(cost, 2600, size=[1 + i % 3 for i in range(5000)]).feasible
assert badmm.solve([[1, 2], [1, 3]], 1).owners.tolist() == [1, 0]'

# install_and_solve NAME REQUIREMENT
install_and_solve() {
  "$python" -m venv --clear "venv-$1"
  "venv-$1/bin/pip" install --quiet --no-cache-dir --no-compile "$2"
  "venv-$1/bin/python" -c "$solves"
  "venv-$1/bin/badmm" solve "$root/examples/demo/delivery_costs.csv" --owners "$root/examples/demo/depots.csv" \
    --out "out-$1" --quiet
  echo "ok: $1"
}

[[ -x tools/bin/auditwheel ]] || { "$python" -m venv tools && tools/bin/pip install --quiet build auditwheel patchelf; }
rm -rf checkout dist/*.tar.gz
git clone --quiet "$root" checkout
tools/bin/python -m build --sdist --outdir dist checkout

for way in "${ways[@]}"; do
  case $way in
    wheel)
      rm -rf raw unpacked dist/*.whl
      mkdir unpacked
      tar -x --strip-components 1 -C unpacked -f dist/*.tar.gz
      tools/bin/pip wheel --verbose --no-deps --wheel-dir raw ./unpacked
      ninja -C unpacked/build-wheel -t deps >headers.txt
      if grep -m 1 -E '/usr/include/(eigen3|nlohmann|CLI|xxhash)' headers.txt; then
        echo "the build used the system's headers" >&2
        exit 1
      fi
      rm -rf unpacked
      PATH=$PWD/tools/bin:$PATH auditwheel repair --wheel-dir dist raw/*.whl
      install_and_solve wheel dist/*.whl
      diff -r checkout/python/licenses venv-wheel/lib/*/site-packages/badmm-*.dist-info/licenses/python/licenses
      if [[ $(uname -m) == x86_64 ]]; then
        qemu-x86_64 -cpu Nehalem venv-wheel/bin/python -c "$solves"
        echo "ok: without AVX"
      fi
      ;;
    sdist) install_and_solve sdist dist/*.tar.gz ;;
    git) install_and_solve git "git+file://$PWD/checkout" ;;
    unsealed) # As on a system whose binaries are not ELF.
      SKBUILD_CMAKE_DEFINE="$SKBUILD_CMAKE_DEFINE;CMAKE_OBJCOPY=OFF" install_and_solve unsealed dist/*.tar.gz ;;
    *) echo "there is no way '$way'" >&2; exit 2 ;;
  esac
done
