// Each rank holds the orders of its own region, and all compete for the same four warehouses.
//
//   mpirun -n 3 build/examples/warehouses [CHECKPOINT_FOLDER]

#include <badmm/badmm.hpp>
#include <badmm/mpi/solve.hpp>
#include <cmath>
#include <iostream>

int main(int argc, char** argv) {
  int provided = 0;
  int rank = 0;
  int ranks = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);

  // Orders and warehouses lie along one road, and a delivery costs its distance.
  const badmm::Index orders = 1000;
  const Eigen::Vector4d warehouses(0.1, 0.2, 0.3, 0.9);
  const Eigen::VectorXd places = Eigen::VectorXd::LinSpaced(orders, rank, rank + 0.999) / ranks;
  const Eigen::MatrixXd cost = Eigen::MatrixXd::NullaryExpr(
      orders, 4, [&](badmm::Index i, badmm::Index j) { return std::abs(places[i] - warehouses[j]); });

  badmm::Problem share(orders, 4);
  share.add_at_most("orders", 1, 300.0 * ranks);  // The limit is for the orders of all ranks together.

  std::optional<badmm::io::CheckpointOptions> checkpoints;
  if (argc > 1) checkpoints = {.folder = argv[1], .seconds = 10};
  const badmm::BadmmSolver solver(badmm::Linear(cost), badmm::ExactlyOne{});
  const badmm::Result result = badmm::mpi::solve(MPI_COMM_WORLD, solver, share, {.threads = 1}, checkpoints);

  if (result.integer) {
    std::cout << "rank " << rank << ": " << to_string(result.status) << ", all deliveries cost "
              << result.integer->objective << ", and my first order goes to " << result.integer->owners(0) << '\n';
  }
  MPI_Finalize();
  return result.status == badmm::Status::optimal ? 0 : 1;
}
