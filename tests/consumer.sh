#!/usr/bin/env bash
# consumer.sh BUILD_DIR: uses badmm as other projects do, with g++ and with Clang. The package is installed from
# BUILD_DIR, and the repository to fetch is made from the working tree.
set -euo pipefail
root=$(realpath "$(dirname "${BASH_SOURCE[0]}")/..")
build=$(realpath "$1")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

mkdir repository
cp -r "$root"/{CMakeLists.txt,LICENSE,cmake,include,src} repository
git -C repository init -q -b main
git -C repository add .
git -C repository -c user.name=test -c user.email=test@localhost -c commit.gpgsign=false commit -qm "Working tree"

cmake --install "$build" --prefix staging >/dev/null
mv staging installed # A package must survive being moved.
installed=-DCMAKE_PREFIX_PATH=$work/installed
fetched=-DBADMM_GIT_URL=file://$work/repository
warnings=(-Wall -Wextra -Werror)
eigen=$(sed -n 's/^Eigen3_DIR:PATH=//p' "$build/CMakeCache.txt")/../../../include/eigen3

expect() { [[ $2 == "$1" ]] || { echo "expected '$1', but got '$2'" >&2; exit 1; }; }

# configure NAME COMPILER WITH_FILES CMAKE_ARGUMENTS...
configure() {
  # A project that leaves out badmm::io must not need its dependency.
  local without_json=ON
  [[ $3 == OFF ]] || without_json=OFF
  cmake -S "$root/examples/consumer" -B "$1" -G Ninja --no-warn-unused-cli -DCMAKE_CXX_COMPILER="$2" -DWITH_FILES="$3" \
    -DCMAKE_DISABLE_FIND_PACKAGE_nlohmann_json="$without_json" -DCMAKE_CXX_FLAGS="${warnings[*]}" "${@:4}" >/dev/null
}

consume() {
  configure "$@"
  cmake --build "$1" -j 1
  expect "optimal, cost 6, owners 1 1 0" "$("$1/from_memory")"
  if [[ $3 == ON ]]; then
    expect optimal "$("$1/from_files" "$root/tests/cases/base.json" "$1/out")"
    expect "assignment.npy report.html result.json" "$(cd "$1/out" && echo *)"
  fi
  echo "$1: passed"
}

# A program whose types are laid out unlike the engine's must fail to build, and name each setting at fault.
refuse_other_layouts() {
  local compile=(g++ -std=c++20 -fopenmp -fPIC "${warnings[@]}" -I "$root/include" -isystem "$eigen") reason
  if "${compile[@]}" -DEIGEN_DEFAULT_TO_ROW_MAJOR -DEIGEN_DEFAULT_DENSE_INDEX_TYPE=int -fsyntax-only -x c++ - \
    <<<'#include <badmm/options.hpp>' 2>other.log; then expect "an error" none; fi
  for reason in EIGEN_DEFAULT_TO_ROW_MAJOR EIGEN_DEFAULT_DENSE_INDEX_TYPE; do
    grep -q "badmm needs.*$reason" other.log || expect "$reason" "$(cat other.log)"
  done

  compile+=(-D_GLIBCXX_DEBUG -D_GLIBCXX_USE_CXX11_ABI=0)
  echo '#include <badmm/badmm.hpp>' >other.cpp
  "${compile[@]}" -DBADMM_COMPILED -DBADMM_DETAIL_STATIC_ENGINE -c other.cpp
  local link=(g++ -fopenmp -shared '-Wl,--gc-sections' -o other.so other.o)
  if "${link[@]}" "$build/libbadmm.a" 2>other.log; then expect "a failed link" "a library"; fi
  for reason in with_GLIBCXX_DEBUG with_GLIBCXX_USE_CXX11_ABI_0 with_these_layouts; do
    grep -q "was_not_built::$reason" other.log || expect "$reason" "$(cat other.log)"
  done
  "${compile[@]}" -DBADMM_COMPILED -DBADMM_DETAIL_INSIDE_ENGINE -c "$root/src/build_settings.cpp"
  "${link[@]}" build_settings.o
  echo "other layouts link only to an engine that has them: passed"
}

check_package() {
  cmake -S "$root/tests/package" -B package-installed -G Ninja "$installed" >/dev/null
  cmake -S "$root/tests/package" -B package-inside -G Ninja -DBADMM_SOURCE="$work/repository" >/dev/null
  echo "components, word size, and a parent's own dependencies: passed"
}

with_gcc() {
  # The caller's instruction set, and with it Eigen's alignment, differs from the engine's.
  consume installed-compiled-native g++ OFF "$installed" -DCMAKE_CXX_FLAGS="${warnings[*]} -march=native"

  g++ -std=c++20 -fopenmp "${warnings[@]}" -I "$root/include" -isystem "$eigen" -o plain \
    "$root/examples/consumer/from_memory.cpp"
  expect "optimal, cost 6, owners 1 1 0" "$(./plain)"
  echo "plain -I include: passed"

  refuse_other_layouts
  check_package
}

with_clang() {
  consume installed-compiled-files clang++ ON "$installed"
  consume fetched-headers clang++ OFF "$fetched" -DENGINE=badmm::badmm
  # `./dev platforms` builds the engine inside another project; here it must only be on offer.
  configure fetched-compiled clang++ OFF "$fetched"
  if [[ -e installed/share/cmake/badmm/badmm-mpi.cmake ]]; then
    cmake -S "$root/examples/mpi" -B mpi -G Ninja "$installed" >/dev/null
    echo "find_package with the component mpi: passed"
  fi
}

with_gcc &
background=$!
with_clang
wait "$background"
