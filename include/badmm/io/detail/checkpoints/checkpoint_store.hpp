#pragma once

#include <chrono>
#include <limits>
#include <memory>
#include <optional>
#include <utility>

#include "badmm/detail/base/limits.hpp"
#include "badmm/io/checkpoint_options.hpp"
#include "badmm/io/detail/checkpoints/checkpoint_files.hpp"
#include "badmm/io/detail/checkpoints/checkpoint_folder.hpp"
#include "badmm/io/detail/checkpoints/fingerprint.hpp"
#include "badmm/io/detail/shared_disk.hpp"

namespace badmm::io::detail {

/// Checkpoints in a folder that all ranks see. Each rank writes its own rows of X; the first also keeps the folder.
class CheckpointStore final : public badmm::detail::Checkpoints {
 public:
  /// Touches nothing yet: `load` does, when the model has been checked. It waits `lock_seconds`, or else a moment,
  /// for another run to let go of the folder.
  CheckpointStore(CheckpointOptions given, const Model& model, const Options& options, Ranks& ranks,
                  std::optional<double> lock_seconds)
      : given_(std::move(given)),
        model_(model),
        ranks_(ranks),
        threads_(options.threads.value_or(badmm::detail::default_threads())),
        lock_seconds_(lock_seconds.value_or(2)),
        folder_(given_.folder) {
    if (given_.folder.empty()) reject("checkpoint: the folder's name is empty");
    if (!(given_.seconds >= 0)) reject("checkpoint: seconds is ", given_.seconds, ", but must be at least 0");
  }
  CheckpointStore(const CheckpointStore&) = delete;
  CheckpointStore& operator=(const CheckpointStore&) = delete;

  /// A failed save gives its space back.
  ~CheckpointStore() override {
    if (saving_) folder_.abandon();
  }

  std::optional<Snapshot> load() override {
    if (keeper()) folder_.lock(lock_seconds_);
    starts_ = starts_by_rank(ranks_, model_.items());
    if (!exists_now(folder_.lock_file())) {
      reject("checkpoint: ", given_.folder.string(), " must be a folder that all ranks share");
    }
    problem_ = fingerprint(model_, ranks_, threads_);
    latest_ = latest_below(std::numeric_limits<Index>::max());
    std::optional<Snapshot> snapshot;
    for (sound_ = latest_; sound_ > 0; sound_ = latest_below(sound_)) {
      snapshot = read(folder_.path(sound_));
      if (snapshot) break;
      notify(text(folder_.path(sound_).string(), " is damaged, and is passed over"));
    }
    if (snapshot) {
      notify(text("resuming from ", folder_.path(sound_).string(), ", at iteration ", snapshot->iterations));
    } else if (latest_ > 0) {
      notify("no sound checkpoint is left, so the solve begins again");
    }
    saved_at_ = Clock::now();
    return snapshot;
  }

  /// The files stay mapped only while the caller holds on to it.
  [[nodiscard]] std::shared_ptr<const Fractions> saved_x() const override { return std::exchange(x_, nullptr); }

  bool due() override {
    return ranks_.any(std::chrono::duration<double>(Clock::now() - saved_at_).count() >= given_.seconds);
  }

  void save(const Snapshot& snapshot, const Fractions* x) override {
    const std::string state = SavedState{problem_, snapshot, x != nullptr ? starts_ : std::vector<Index>()}.pack();
    saving_ = keeper();
    const Index tag = keeper() ? folder_.begin() : 0;
    if (x != nullptr) {
      const std::filesystem::path partial = folder_.partial(first_ranks_number(ranks_, tag));
      const std::uint64_t seed = first_ranks_seal(state);
      if (model_.items() > 0) write_x(x_file(partial, ranks_.rank()), *x, first_item(), model_.items(), seed);
      wait_for_all(ranks_);
    }
    if (keeper()) {
      write_durably(folder_.partial(tag) / kStateFile, [&](std::ostream& out) { out << state; });
      folder_.commit(tag, latest_ + 1, sound_);
    }
    saving_ = false;
    sound_ = ++latest_;
    wait_for_all(ranks_);
    saved_at_ = Clock::now();
  }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr const char* kStateFile = "state";

  [[nodiscard]] bool keeper() const { return ranks_.rank() == 0; }
  [[nodiscard]] Index first_item() const { return starts_[ranks_.rank()]; }

  void notify(const std::string& words) const {
    if (given_.notify) given_.notify(words);
  }

  Index latest_below(Index limit) { return first_ranks_number(ranks_, keeper() ? folder_.latest_below(limit) : 0); }

  /// Of the state that goes to the disk.
  std::uint64_t first_ranks_seal(const std::string& state) {
    return seal_of(first_ranks_text(ranks_, state.substr(state.size() - kWord)));
  }

  /// Empty on all ranks if any finds damage.
  std::optional<Snapshot> read(const std::filesystem::path& checkpoint) {
    refresh_names(checkpoint / kStateFile);
    const Bytes bytes = read_or_empty(checkpoint / kStateFile);
    const auto saved = SavedState::unpack(bytes.data, checkpoint.string());
    if (saved && saved->problem != problem_) {
      reject("checkpoint: ", given_.folder.string(),
             " belongs to another problem; choose another folder, or remove it");
    }
    const bool has_x = saved && saved->snapshot.method == Method::bregman;
    const auto x = has_x ? std::make_shared<SavedX>(model_.pattern, first_item()) : nullptr;
    if (ranks_.any(!saved || (x && !x->open(checkpoint, saved->x_starts, seal_of(bytes.data))))) return std::nullopt;
    x_ = x;
    return saved->snapshot;
  }

  CheckpointOptions given_;
  const Model& model_;
  Ranks& ranks_;
  int threads_;
  double lock_seconds_;
  CheckpointFolder folder_;
  std::vector<Index> starts_;
  std::uint64_t problem_ = 0;
  Index latest_ = 0;  ///< The highest number in the folder, sound or not.
  Index sound_ = 0;   ///< The checkpoint last loaded or saved.
  bool saving_ = false;
  Clock::time_point saved_at_;
  mutable std::shared_ptr<const Fractions> x_;
};

}  // namespace badmm::io::detail
