// Prints the paper's six tables, as Markdown, with its figures beside ours. Fails if a continuous table is worse than
// the paper's worst objective APD in that table, or has a MAPD above 0.002.

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>
#include <variant>

#include "badmm/solver.hpp"
#include "cli/synthetic.hpp"

namespace {

using badmm::synthetic::Kind;

struct Figures {
  double objective, inequality, equality;
};
using Table = std::array<Figures, 6>;

struct Setting {
  int inequalities, equalities, owners;
};
constexpr std::array<Setting, 6> kSettings{{{3, 2, 10}, {5, 2, 10}, {10, 2, 10}, {3, 5, 10}, {3, 10, 10}, {3, 2, 15}}};

// Tables 1 to 6 of Zhou et al., "A Practical Distributed ADMM Solver for Billion-Scale Generalized Assignment
// Problems".
// clang-format off
constexpr Table kQuadratic{{{.0032, .0006, .0006}, {.0069, .0008, .0011}, {.0250, .0006, .0014},
                            {.0385, .0009, .0010}, {.0256, .0009, .0010}, {.0351, .0009, .0006}}};
constexpr Table kLogarithmic{{{.0421, 0, .0004}, {.0420, 0, .0004}, {.0414, 0, .0004},
                              {.0379, 0, .0005}, {.0353, 0, .0006}, {.0326, 0, .0008}}};
constexpr Table kQuadraticUneven{{{.0446, .0002, .0003}, {.0039, .0002, .0002}, {.0100, .0001, .0002},
                                  {.0004, .0002, .0003}, {.0114, .0002, .0003}, {.0183, .0001, .0002}}};
constexpr Table kLogarithmicUneven{{{.0857, 0, .0009}, {.0859, 0, .0009}, {.0860, 0, .0006},
                                    {.0627, 0, .0008}, {.0343, 0, .0006}, {.0541, 0, .0010}}};
constexpr Table kQuadraticRounded{{{.0080, .0030, .0046}, {.0119, .0087, .0084}, {.0113, .0131, .0136},
                                   {.0053, .0064, .0111}, {.0118, .0065, .0086}, {.0211, .0049, .0128}}};
constexpr Table kLogarithmicRounded{{{.0001, 0, .0386}, {0, 0, .0429}, {0, 0, .0423},
                                     {.0001, 0, .0321}, {.0002, 0, .0423}, {.0002, 0, .0345}}};
// clang-format on

struct Measured {
  Table continuous, rounded;
  bool certified = true;
};

Measured measure(Kind kind, bool uneven) {
  const bool quadratic = kind == Kind::quadratic;
  const auto compare = [](const badmm::Quality& found, double reference) {
    return Figures{std::abs(found.objective / reference - 1), found.inequality_mapd, found.equality_mapd};
  };
  Measured measured;
  for (std::size_t row = 0; row < kSettings.size(); ++row) {
    const auto [inequalities, equalities, owners] = kSettings[row];
    const auto input = badmm::synthetic::make({kind, 3000, owners, 0, inequalities, equalities, uneven});
    const auto solve = [&](const badmm::Options& options) {
      return std::visit([&](const auto& f) { return badmm::BadmmSolver(f).solve(input.problem, options); },
                        input.objective);
    };
    const badmm::Result optimum = solve({.rounding = badmm::Rounding::none});
    const badmm::Result papers = solve({.tolerance = 1e-12,  // So that it runs all its iterations.
                                        .rounding = badmm::Rounding::sample,
                                        .max_iterations = quadratic ? 2500 : 1000,
                                        .rho = quadratic ? 1e-3 : 1e-5});
    measured.certified = measured.certified && optimum.status == badmm::Status::optimal;
    measured.continuous[row] = compare(papers, optimum.bound);
    measured.rounded[row] = compare(*papers.integer, papers.objective);
  }
  return measured;
}

void print(const char* title, const Table& ours, const Table& papers) {
  std::printf("\n### %s\n\n| M | N | J | Objective APD | paper | Inequality MAPD | paper | Equality MAPD | paper |\n",
              title);
  std::printf("| --- | --- | --- | --- | --- | --- | --- | --- | --- |\n");
  for (std::size_t row = 0; row < kSettings.size(); ++row) {
    std::printf("| %d | %d | %d | %.4f | %.4f | %.4f | %.4f | %.4f | %.4f |\n", kSettings[row].inequalities,
                kSettings[row].equalities, kSettings[row].owners, ours[row].objective, papers[row].objective,
                ours[row].inequality, papers[row].inequality, ours[row].equality, papers[row].equality);
  }
}

bool print_and_judge(const char* title, const Measured& ours, const Table& papers) {
  print(title, ours.continuous, papers);
  double worst = 0;
  for (const Figures& row : papers) worst = std::max(worst, row.objective);
  return ours.certified && std::all_of(ours.continuous.begin(), ours.continuous.end(), [&](const Figures& row) {
           return row.objective <= worst && row.inequality <= 0.002 && row.equality <= 0.002;
         });
}

}  // namespace

int main() {
  const Measured quadratic = measure(Kind::quadratic, false);
  const Measured logarithmic = measure(Kind::logarithmic, false);
  bool good = print_and_judge("Quadratic", quadratic, kQuadratic);
  good = print_and_judge("Logarithmic", logarithmic, kLogarithmic) && good;
  good = print_and_judge("Quadratic, uneven", measure(Kind::quadratic, true), kQuadraticUneven) && good;
  good = print_and_judge("Logarithmic, uneven", measure(Kind::logarithmic, true), kLogarithmicUneven) && good;
  print("Quadratic, rounded by sampling", quadratic.rounded, kQuadraticRounded);
  print("Logarithmic, rounded by sampling", logarithmic.rounded, kLogarithmicRounded);
  return good ? 0 : 1;
}
