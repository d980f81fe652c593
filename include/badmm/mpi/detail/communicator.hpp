#pragma once

#include <mpi.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <concepts>
#include <cstdint>
#include <cstdio>
#include <exception>
#include <span>
#include <stdexcept>
#include <string>

#include "badmm/detail/base/out_of_memory.hpp"
#include "badmm/detail/base/ranks.hpp"
#include "badmm/detail/base/text.hpp"

namespace badmm::mpi::detail {

using badmm::detail::reject;
using badmm::detail::text;

/// The ranks of an MPI communicator.
///
/// Every exchange opens with a roll call of fixed size, in which each rank says what it is about to combine, or that it
/// has failed. A rank that throws between two exchanges can therefore meet the others, whatever they do next.
class Communicator final : public badmm::detail::Ranks {
 public:
  /// Works on a duplicate, so its messages never meet the caller's. Collective, as is the destructor.
  explicit Communicator(MPI_Comm given) {
    int started = 0;
    int ended = 0;
    MPI_Initialized(&started);
    MPI_Finalized(&ended);
    if (started == 0 || ended != 0) reject("mpi: a solve must lie between MPI_Init_thread and MPI_Finalize");
    if (given == MPI_COMM_NULL) reject("mpi: the communicator is MPI_COMM_NULL");
    int between_groups = 0;
    check(MPI_Comm_test_inter(given, &between_groups));
    if (between_groups != 0) reject("mpi: the communicator is an intercommunicator");
    check(MPI_Comm_dup(given, &comm_));
    MPI_Comm_rank(comm_, &rank_);
    MPI_Comm_size(comm_, &size_);
  }
  Communicator(const Communicator&) = delete;
  Communicator& operator=(const Communicator&) = delete;
  ~Communicator() override { MPI_Comm_free(&comm_); }

  [[nodiscard]] int rank() const override { return rank_; }
  [[nodiscard]] int size() const override { return size_; }

  /// The exchanges completed so far. Any thread may read it.
  [[nodiscard]] const std::atomic<Index>& exchanges() const { return exchanges_; }
  /// What this rank has put into them, roll calls included.
  [[nodiscard]] Index bytes() const { return bytes_; }

  /// Returns on every rank, or throws on every rank. One whose `work` threw gets that exception. The others get the
  /// message of the lowest such rank, as `InvalidInput` if it was one and else as `std::runtime_error`.
  template <std::invocable Work>
  void together(const Work& work) {
    told_ = false;
    try {
      work();
      roll_call(kFinished);
    } catch (const InvalidInput& error) {
      fail(Cause::bad_input, error.what());
    } catch (const std::exception& error) {
      if (badmm::detail::is_out_of_memory(error)) fail(Cause::memory, "there is not enough memory");
      fail(Cause::other, error.what());
    } catch (...) {
      fail(Cause::other, "an exception that is not a std::exception");
    }
  }

 protected:
  /// MPI_Allreduce need not give every rank the same bits; one reduction, broadcast, does.
  void combine(std::span<double> values, bool maximum) override {
    roll_call(2 * std::ssize(values) + (maximum ? 1 : 0));
    constexpr std::size_t kMostAtOnce = std::size_t{1} << 27U;
    for (std::size_t done = 0; done < values.size(); done += kMostAtOnce) {
      double* data = values.data() + done;
      const auto count = static_cast<int>(std::min(kMostAtOnce, values.size() - done));
      check(MPI_Reduce(rank_ == 0 ? MPI_IN_PLACE : data, rank_ == 0 ? data : nullptr, count, MPI_DOUBLE,
                       maximum ? MPI_MAX : MPI_SUM, 0, comm_));
      check(MPI_Bcast(data, count, MPI_DOUBLE, 0, comm_));
    }
    bytes_ += static_cast<Index>(values.size_bytes() + sizeof(Roll));
    ++exchanges_;
  }

 private:
  /// Under a maximum: a code for the lowest rank that failed, and the highest and (negated) lowest intent.
  using Roll = std::array<std::int64_t, 3>;
  static constexpr std::int64_t kFinished = -1;

  enum class Cause : std::uint8_t { bad_input, memory, other };

  /// Of fixed size, so that a rank without memory can send it.
  struct Notice {
    Cause cause = Cause::other;
    std::array<char, 2047> message{};
  };

  void check(int code) {
    if (code == MPI_SUCCESS) return;
    told_ = true;  // The others cannot be reached.
    std::array<char, MPI_MAX_ERROR_STRING> cause{};
    int length = 0;
    MPI_Error_string(code, cause.data(), &length);
    throw std::runtime_error(text("mpi: ", cause.data()));
  }

  Roll exchange(Roll roll) {
    check(MPI_Allreduce(MPI_IN_PLACE, roll.data(), static_cast<int>(roll.size()), MPI_INT64_T, MPI_MAX, comm_));
    return roll;
  }

  /// Spreads the notice of the rank that the roll names, and returns that rank.
  int spread(const Roll& roll, Notice& notice) {
    const int from = size_ - static_cast<int>(roll[0]);
    told_ = true;
    check(MPI_Bcast(&notice, sizeof(Notice), MPI_BYTE, from, comm_));
    return from;
  }

  void roll_call(std::int64_t intent) {
    const Roll roll = exchange({0, intent, -intent});
    if (roll[0] > 0) {
      Notice notice;
      const int from = spread(roll, notice);
      const std::string message = text("rank ", from, ": ", notice.message.data());
      if (notice.cause == Cause::bad_input) reject(message);
      if (notice.cause == Cause::memory) throw badmm::detail::RankOutOfMemory(message);
      throw std::runtime_error(message);
    }
    if (roll[1] == -roll[2]) return;
    told_ = true;
    throw std::runtime_error("the ranks fell out of step; they must run one build, on processors of one kind");
  }

  /// Tells the others, unless all know, and throws the current exception again.
  [[noreturn]] void fail(Cause cause, const char* message) {
    if (!told_) {
      Notice notice{cause, {}};
      std::snprintf(notice.message.data(), notice.message.size(), "%s", message);
      spread(exchange({size_ - rank_, 0, 0}), notice);
    }
    throw;
  }

  MPI_Comm comm_ = MPI_COMM_NULL;
  int rank_ = 0;
  int size_ = 1;
  bool told_ = false;  ///< Whether every rank knows of the failure.
  std::atomic<Index> exchanges_ = 0;
  Index bytes_ = 0;
};

}  // namespace badmm::mpi::detail
