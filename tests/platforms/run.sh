#!/usr/bin/env bash
# run.sh NAME: tries badmm on another platform. `./dev platforms` installs what each one needs.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/../.."
build=build-platforms/$1

# build_core_test CMAKE_ARGUMENTS...
build_core_test() {
  cmake -S tests/platforms -B "$build" -G Ninja "$@" >/dev/null
  cmake --build "$build" -j "${BADMM_JOBS:-2}"
}

# solve_demo OUT [RUNNER...]
solve_demo() {
  "${@:2}" build/badmm solve examples/demo/delivery_costs.csv --owners examples/demo/depots.csv --out "$1" >/dev/null
  "${@:2}" build/badmm check examples/demo/delivery_costs.csv "$1" --owners examples/demo/depots.csv >/dev/null
}

case $1 in
  old_cpus) # Nehalem has no AVX, and Haswell no AVX-512.
    for cpu in Nehalem Haswell; do
      solve_demo "$build/$cpu" qemu-x86_64 -cpu "$cpu"
    done
    ;;
  aarch64)
    build_core_test -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 \
      -DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++
    qemu-aarch64 -L /usr/aarch64-linux-gnu "$build/core_test"
    ;;
  libc++)
    build_core_test -DCMAKE_CXX_COMPILER=clang++ -DCMAKE_CXX_FLAGS=-stdlib=libc++ -DBADMM_CPU=native
    "$build/core_test"
    clang++ -std=c++20 -stdlib=libc++ -fopenmp -fsyntax-only -I include -isystem /usr/include/eigen3 src/io_*.cpp
    ;;
  g++-11)
    build_core_test -DCMAKE_CXX_COMPILER=g++-11 -DBADMM_CPU=native
    "$build/core_test"
    ;;
  *)
    echo "The platforms are old_cpus, aarch64, libc++ and g++-11." >&2
    exit 2
    ;;
esac
echo "$1: passed"
