# A separate project that uses badmm::mpi from an installed badmm.
cmake_minimum_required(VERSION 3.21)
project(warehouses LANGUAGES CXX)

set(MPI_CXX_SKIP_MPICXX ON) # badmm uses only MPI's C interface.
find_package(badmm 1.0 REQUIRED COMPONENTS mpi)

add_executable(warehouses warehouses.cpp)
target_link_libraries(warehouses PRIVATE badmm::mpi)
