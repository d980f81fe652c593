#pragma once

#include <algorithm>
#include <vector>

#include "badmm/detail/base/text.hpp"
#include "badmm/detail/model/model.hpp"

namespace badmm::detail {

/// The items on which one term of a user's g depends, and the positions of their pairs.
struct Block {
  std::vector<Index> items;
  std::vector<Index> pairs;

  [[nodiscard]] Vector take(VectorIn all) const {
    Vector part(std::ssize(pairs));
    for (Index n = 0; n < part.size(); ++n) part[n] = all[pairs[n]];
    return part;
  }
  void put(const Vector& part, VectorOut all) const {
    for (Index n = 0; n < part.size(); ++n) all[pairs[n]] = part[n];
  }
};

/// Throws unless every item is in exactly one block.
inline std::vector<Block> list_blocks(const Model& model) {
  std::vector<Block> blocks;
  std::vector<Index> block_of(model.items(), -1);
  for (Index k = 0; k < model.general->block_count(); ++k) {
    Block& block = blocks.emplace_back(Block{model.general->block(k), {}});
    for (const Index item : block.items) {
      if (item < 0 || item >= model.items()) {
        reject("objective: block ", k, " lists item ", item, ", which does not exist");
      }
      if (block_of[item] >= 0) reject("objective: item ", item, " is in blocks ", block_of[item], " and ", k);
      block_of[item] = k;
      for (Index n = model.pattern.first_pair(item); n < model.pattern.first_pair(item + 1); ++n) {
        block.pairs.push_back(n);
      }
    }
  }
  const auto missing = std::find(block_of.begin(), block_of.end(), -1);
  if (missing != block_of.end()) reject("objective: item ", missing - block_of.begin(), " is in no block");
  return blocks;
}

}  // namespace badmm::detail
