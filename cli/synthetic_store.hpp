#pragma once

#include <cstring>
#include <functional>
#include <memory>
#include <new>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "badmm/detail/base/source.hpp"

// Where the synthetic problems put their arrays: memory here, and .npy files in generate.cpp.

namespace badmm::synthetic {

using detail::Axis;
using detail::Type;

/// An array that is being made, column by column.
struct Stored {
  std::string name;
  Axis axis = Axis::constant;
  detail::Array array;  ///< Its `data` is null unless it lies in memory.
  std::function<void(Index offset, std::span<const std::byte>)> put_bytes;

  /// Stores numbers from position `first` on. Threads may call it at once.
  template <class Numbers>
  requires detail::Storable<typename Numbers::value_type>
  void put(Index first, const Numbers& values) const {
    const std::span numbers(values.data(), static_cast<std::size_t>(values.size()));
    if (!numbers.empty()) put_bytes(first * array.element_bytes(), std::as_bytes(numbers));
  }
};

class Store {
 public:
  virtual ~Store() = default;

  /// A vector if `shape` has one extent, and a column-major matrix if it has two.
  Stored add(std::string name, Axis axis, Type type, const std::vector<Index>& shape) {
    Stored stored{
        std::move(name), axis, {nullptr, type, shape[0], shape.size() > 1 ? shape[1] : 1, 1, shape[0], {}}, {}};
    open(stored, shape);
    return stored;
  }

 private:
  /// Makes room, and sets `put_bytes`.
  virtual void open(Stored& stored, const std::vector<Index>& shape) = 0;
};

class MemoryStore final : public Store {
  void open(Stored& stored, const std::vector<Index>& /*shape*/) override {
    static constexpr std::align_val_t kCacheLine{64};
    void* memory = operator new(stored.array.size() * stored.array.element_bytes(), kCacheLine);
    stored.array.keep = std::shared_ptr<void>(memory, [](void* start) { operator delete(start, kCacheLine); });
    stored.array.data = memory;
    stored.put_bytes = [memory](Index offset, std::span<const std::byte> bytes) {
      std::memcpy(static_cast<std::byte*>(memory) + offset, bytes.data(), bytes.size());
    };
  }
};

}  // namespace badmm::synthetic
