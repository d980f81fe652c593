#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <cstring>
#include <fstream>
#include <string>
#include <variant>
#include <vector>

#include "badmm/detail/base/buffer.hpp"
#include "badmm/detail/base/shards.hpp"
#include "badmm/detail/model/lower.hpp"
#include "badmm/io/input.hpp"

// The yardstick of the benchmarks: how long it takes just to read a problem's arrays, in the same run.

namespace badmm::bench {

inline constexpr int kThreads = 2;

template <std::invocable Work>
double seconds_of(const Work& work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

inline detail::Model model_of(const io::Input& input) {
  return std::visit([&](const auto& f) { return detail::lower(input.problem, f, input.each_item); }, input.objective);
}

/// Reads every input array of a model once. The arrays must be contiguous.
class PlainRead {
 public:
  explicit PlainRead(const detail::Model& model) {
    add(model.pattern.starts);
    add(model.pattern.indices);
    add(model.cost.array);
    for (const detail::Family& family : model.families) {
      add(family.weights.array);
      add(family.groups.array);
    }
  }

  [[nodiscard]] double gigabytes() const { return bytes_ / 1e9; }

  /// The best of a few.
  [[nodiscard]] double seconds(int repeats = 3) {
    double best = detail::kInfinity;
    for (int n = 0; n < repeats; ++n) best = std::min(best, seconds_of([&] { read(); }));
    return best;
  }

 private:
  struct Piece {
    const char* first;
    Index bytes;
    std::uint32_t sum;
  };

  void add(const detail::Array& array) {
    const auto* first = static_cast<const char*>(array.data);
    if (std::any_of(pieces_.begin(), pieces_.end(), [&](const Piece& piece) { return piece.first == first; })) return;
    constexpr Index kPiece = Index{1} << 21U;
    const Index bytes = array.size() * array.element_bytes();
    for (Index at = 0; at < bytes; at += kPiece) pieces_.push_back({first + at, std::min(kPiece, bytes - at), 0});
    bytes_ += static_cast<double>(bytes);
  }

  void read() {
    detail::parallel_for(std::ssize(pieces_), kThreads, [&](Index n, int /*thread*/) {
      const Piece piece = pieces_[n];
      std::uint32_t sum = 0;
#pragma omp simd reduction(+ : sum)
      for (Index at = 0; at < piece.bytes / 4; ++at) {
        std::uint32_t word = 0;
        std::memcpy(&word, piece.first + 4 * at, sizeof(word));
        sum += word;
      }
      pieces_[n].sum = sum;
    });
  }

  std::vector<Piece> pieces_;
  double bytes_ = 0;
};

/// The most memory that the process has held since `reset_peak_memory`. Linux only; 0 elsewhere.
inline double peak_gigabytes() {
  std::ifstream status("/proc/self/status");
  for (std::string line; std::getline(status, line);) {
    if (line.starts_with("VmHWM:")) return std::stod(line.substr(6)) * 1024 / 1e9;
  }
  return 0;
}

inline void reset_peak_memory() { std::ofstream("/proc/self/clear_refs") << 5; }

/// The same problem with every array rewritten: to another element type or storage order, or with the items reordered.
class Rewritten {
 public:
  /// Dense problems only. `order` lists the old item for each new one; empty keeps them as they are.
  template <std::floating_point T>
  static detail::Model of(detail::Model model, bool row_major, const std::vector<Index>& order = {}) {
    std::vector<std::pair<const void*, detail::Array>> done;
    const auto rewrite = [&](detail::Source& source) {
      if (source.axis != detail::Axis::item && source.axis != detail::Axis::pair) return;
      auto known =
          std::find_if(done.begin(), done.end(), [&](const auto& old) { return old.first == source.array.data; });
      if (known == done.end()) known = done.emplace(known, source.array.data, copy<T>(source.array, row_major, order));
      source.array = known->second;
    };
    rewrite(model.cost);
    for (detail::Family& family : model.families) {
      rewrite(family.weights);
      rewrite(family.groups);
    }
    return model;
  }

 private:
  template <std::floating_point T>
  static detail::Array copy(const detail::Array& from, bool row_major, const std::vector<Index>& order) {
    const auto data = detail::allocate<T>(from.size());
    detail::Array to{data.get(), detail::kTypeOf<T>, from.rows, from.cols, 1, from.rows, data};
    if (row_major) std::tie(to.row_stride, to.col_stride) = std::pair<Index, Index>(from.cols, 1);
#pragma omp parallel for
    for (Index row = 0; row < from.rows; ++row) {
      for (Index col = 0; col < from.cols; ++col) {
        data.get()[row * to.row_stride + col * to.col_stride] =
            static_cast<T>(from.at(order.empty() ? row : order[row], col));
      }
    }
    return to;
  }
};

}  // namespace badmm::bench
