#!/usr/bin/env bash
# consumer.sh COMPILER...: builds and runs examples/consumer with each compiler, against an installed badmm and against
# one fetched with git. Both are made from the working tree.
set -euo pipefail
root=$(realpath "$(dirname "${BASH_SOURCE[0]}")/..")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

mkdir repository
cp -r "$root"/{CMakeLists.txt,LICENSE,cmake,include} repository
git -C repository init -q -b main
git -C repository add .
git -C repository -c user.name=test -c user.email=test@localhost -c commit.gpgsign=false commit -qm "Working tree"

cmake -S repository -B package -G Ninja -DBADMM_BUILD_COMMAND=OFF -DBADMM_BUILD_TESTS=OFF >/dev/null
cmake --install package --prefix staging >/dev/null
mv staging installed # A package must survive being moved.

if [[ -e installed/share/cmake/badmm/badmm-mpi.cmake ]]; then
  cmake -S "$root/examples/mpi" -B mpi -G Ninja -DCMAKE_PREFIX_PATH="$work/installed" >/dev/null
  echo "find_package with the component mpi: passed"
fi

expect() { [[ $2 == "$1" ]] || { echo "expected '$1', but got '$2'" >&2; exit 1; }; }

# consume NAME COMPILER WITH_FILES CMAKE_ARGUMENT
consume() {
  # A project that leaves out badmm::io must not need its dependency.
  local without_json=ON
  [[ $3 == OFF ]] || without_json=OFF
  cmake -S "$root/examples/consumer" -B "$1" -G Ninja --no-warn-unused-cli -DCMAKE_CXX_COMPILER="$2" -DWITH_FILES="$3" \
    -DCMAKE_DISABLE_FIND_PACKAGE_nlohmann_json="$without_json" -DCMAKE_CXX_FLAGS="-Wall -Wextra -Werror" "$4" >/dev/null
  cmake --build "$1" -j "${BADMM_JOBS:-2}"
  expect "optimal, cost 6, owners 1 1 0" "$("$1/from_memory")"
  if [[ $3 == ON ]]; then
    expect optimal "$("$1/from_files" "$root/tests/cases/base.json" "$1/out")"
    expect "assignment.npy report.html result.json" "$(cd "$1/out" && echo *)"
  fi
  echo "$1: passed"
}

# The compilers take turns at which way includes badmm::io.
installed_files=ON fetched_files=OFF
for compiler in "$@"; do
  consume "find_package-${compiler##*/}" "$compiler" "$installed_files" -DCMAKE_PREFIX_PATH="$work/installed"
  consume "FetchContent-${compiler##*/}" "$compiler" "$fetched_files" -DBADMM_GIT_URL="file://$work/repository"
  read -r installed_files fetched_files <<<"$fetched_files $installed_files"
done
