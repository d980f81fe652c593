// Must not compile, and the compiler must name the missing member.

#include <badmm/badmm.hpp>

struct Squares {
  [[nodiscard]] static badmm::Values weights() { return 1.0; }
  [[nodiscard]] static double value(badmm::Index /*k*/, double total) { return total * total; }
  [[nodiscard]] static double curvature(badmm::Index /*k*/, double /*total*/) { return 2; }
};

const badmm::BadmmSolver solver(Squares{});
