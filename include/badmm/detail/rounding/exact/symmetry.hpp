#pragma once

#include <algorithm>
#include <map>
#include <utility>
#include <vector>

#include "badmm/detail/lp/domain.hpp"

namespace badmm::detail::exact {

/// Items that are identical, and owners that are. Once the answers with an option have been searched, so have, up to an
/// exchange, those with the same option of a twin whose options are fixed alike. This is orbital branching (Ostrowski,
/// Linderoth, Rossi and Smriglio, 2011).
class Symmetry {
 public:
  explicit Symmetry(const Core& program) : program_(program) {
    find_items();
    find_owners();
  }

  /// The option and all that an exchange of twins maps it to in this domain.
  [[nodiscard]] std::vector<int> orbit(const Domain& domain, int option) const {
    std::vector<int> options{option};
    add_twins(domain, owners_, program_.options[option].owner, option, options);
    for (std::size_t n = 0, count = options.size(); n < count; ++n) {
      add_twins(domain, items_, program_.options[options[n]].item, options[n], options);
    }
    return options;
  }

 private:
  /// Items or owners. Twins list their options in matching order.
  struct Members {
    std::vector<std::vector<int>> options;
    std::vector<int> kind;
    std::vector<std::vector<int>> of_kind;

    void classify(std::vector<std::vector<double>> signatures) {
      std::map<std::vector<double>, int> kinds;
      for (int member = 0; member < std::ssize(signatures); ++member) {
        kind.push_back(kinds.try_emplace(std::move(signatures[member]), static_cast<int>(kinds.size())).first->second);
        of_kind.resize(kinds.size());
        of_kind[kind.back()].push_back(member);
      }
    }
  };

  static void add_twins(const Domain& domain, const Members& members, int member, int option, std::vector<int>& out) {
    const std::vector<int>& mine = members.options[member];
    const auto place = std::find(mine.begin(), mine.end(), option) - mine.begin();
    for (const int twin : members.of_kind[members.kind[member]]) {
      const std::vector<int>& theirs = members.options[twin];
      const auto alike = [&](int a, int b) { return domain[a] == domain[b]; };
      if (twin != member && std::equal(mine.begin(), mine.end(), theirs.begin(), alike)) out.push_back(theirs[place]);
    }
  }

  void find_items() {
    items_.options.resize(program_.item_count());
    std::vector<std::vector<double>> signatures(program_.item_count());
    for (int option = 0; option < program_.option_count(); ++option) {
      items_.options[program_.options[option].item].push_back(option);
    }
    for (int item = 0; item < program_.item_count(); ++item) {
      std::vector<int>& options = items_.options[item];
      const auto key = [&](int option) {
        return std::pair(program_.options[option].owner, program_.options[option].cost);
      };
      std::sort(options.begin(), options.end(), [&](int a, int b) { return key(a) < key(b); });
      std::vector<double>& signature = signatures[item];
      signature.push_back(program_.choices[item]);
      for (const int option : options) {
        signature.push_back(program_.options[option].cost);
        signature.push_back(static_cast<double>(program_.entries_of(option).size()));
        for (const auto& [row, weight] : program_.entries_of(option))
          signature.insert(signature.end(), {1.0 * row, weight});
      }
    }
    items_.classify(std::move(signatures));
  }

  /// Twin owners add alike to the rows that they share with others, and have rows of their own that match.
  void find_owners() {
    constexpr int kUnseen = -1;
    constexpr int kShared = -2;
    std::vector<int> row_owners(program_.rows.size(), kUnseen);
    for (int option = 0; option < program_.option_count(); ++option) {
      const int owner = program_.options[option].owner;
      if (owner >= std::ssize(owners_.options)) owners_.options.resize(owner + 1);
      owners_.options[owner].push_back(option);
      for (const Core::Entry& entry : program_.entries_of(option)) {
        int& seen = row_owners[entry.row];
        seen = seen == kUnseen || seen == owner ? owner : kShared;
      }
    }
    std::vector<int> numbers(program_.rows.size(), kUnseen);  // Of each row among its owner's.
    std::vector<std::vector<double>> signatures(owners_.options.size());
    for (std::size_t owner = 0; owner < signatures.size(); ++owner) {
      std::vector<double>& signature = signatures[owner];
      int own_rows = 0;
      for (const int option : owners_.options[owner]) {
        signature.insert(signature.end(), {1.0 * program_.options[option].item, program_.options[option].cost,
                                           static_cast<double>(program_.entries_of(option).size())});
        for (const auto& [k, weight] : program_.entries_of(option)) {
          const Core::Row& row = program_.rows[k];
          if (row_owners[k] != kShared && numbers[k] == kUnseen) numbers[k] = own_rows++;
          const double name = row_owners[k] == kShared ? k : ~numbers[k];
          signature.insert(signature.end(), {name, weight, row.low, row.high, row.penalty});
        }
      }
    }
    owners_.classify(std::move(signatures));
  }

  const Core& program_;
  Members items_, owners_;
};

}  // namespace badmm::detail::exact
