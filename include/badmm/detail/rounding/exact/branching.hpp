#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <vector>

#include "badmm/detail/lp/dual_simplex.hpp"

namespace badmm::detail::exact {

/// Chooses the option to branch on by *pseudocosts*: how far fixing it has raised the relaxation's bound before, for
/// each unit that its value moved. An option without such a record is first tried both ways (reliability branching:
/// Achterberg, Koch and Martin, 2005).
class Brancher {
 public:
  explicit Brancher(const Core& program)
      : records_(program.options.size()), least_rise_(kLeastRise * cost_scale(program)) {}

  /// Notes that fixing an option whose value was `value` raised the bound by `rise`.
  void record(int option, double value, Fixed side, double rise) {
    const double moved = side == Fixed::in ? 1 - value : value;
    if (!(moved > kNearlyWhole) || !std::isfinite(rise)) return;
    for (Mean* mean : {&records_[option][index(side)], &overall_[index(side)]}) {
      mean->sum += std::max(rise, 0.0) / moved;
      ++mean->count;
    }
  }

  /// A free option that the relaxation splits, if there is one. The simplex keeps its basis, but not its values.
  std::optional<Basis::Share> choose(Domain& domain, DualSimplex& simplex, double cutoff) {
    split_.clear();
    for (const Basis::Share& share : simplex.basis().shares()) {
      if (domain.is_free(share.option) && std::abs(share.value - 0.5) < 0.5 - kNearlyWhole) split_.push_back(share);
    }
    if (split_.empty()) return std::nullopt;
    const auto better = [&](const Basis::Share& a, const Basis::Share& b) { return score(a) > score(b); };
    std::stable_sort(split_.begin(), split_.end(), better);
    const double before = simplex.basis().objective();
    int trials = 0;
    for (auto share = split_.begin(); share != split_.end() && trials < kMostTrials && split_.size() > 1; ++share) {
      if (std::min(records_[share->option][0].count, records_[share->option][1].count) >= kReliable) continue;
      if (trials++ == 0) saved_ = simplex.basis().state();
      for (const Fixed side : {Fixed::out, Fixed::in}) try_side(domain, simplex, *share, side, before, cutoff);
    }
    return *std::min_element(split_.begin(), split_.end(), better);
  }

 private:
  static constexpr double kNearlyWhole = 1e-7;
  /// An option is tried until it has this many records on each side, but only so many options at one node, and each
  /// for so many passes of the simplex method. More of any gave smaller trees that took longer.
  static constexpr int kReliable = 2;
  static constexpr int kMostTrials = 6;
  static constexpr double kPassesPerTrial = 12;
  /// In cost scales. Without it a side that raises nothing would hide what the other does.
  static constexpr double kLeastRise = 1e-4;

  struct Mean {
    double sum = 0;
    int count = 0;
  };
  static std::size_t index(Fixed side) { return side == Fixed::in ? 1 : 0; }

  void try_side(Domain& domain, DualSimplex& simplex, Basis::Share share, Fixed side, double before, double cutoff) {
    const std::size_t mark = domain.mark();
    const double size = static_cast<double>(saved_->basic.size());
    domain.fix(share.option, side);
    const auto outcome = simplex.solve(domain, cutoff, kPassesPerTrial * (simplex.basis().pass_work() + size * size));
    const double after = outcome == DualSimplex::Outcome::infeasible ? cutoff : simplex.basis().objective();
    record(share.option, share.value, side, std::min(after, cutoff) - before);
    domain.undo(mark);
    simplex.basis().restore(*saved_);
  }

  [[nodiscard]] double score(const Basis::Share& share) const {
    const auto rise = [&](Fixed side, double moved) {
      const Mean& own = records_[share.option][index(side)];
      const Mean& mean = own.count > 0 ? own : overall_[index(side)];
      return moved * (least_rise_ + mean.sum / std::max(mean.count, 1));
    };
    return rise(Fixed::out, share.value) * rise(Fixed::in, 1 - share.value);
  }

  std::vector<std::array<Mean, 2>> records_;
  std::array<Mean, 2> overall_;
  double least_rise_;
  std::vector<Basis::Share> split_;
  std::optional<Basis::State> saved_;
};

}  // namespace badmm::detail::exact
