#pragma once

#include <chrono>
#include <memory>
#include <vector>

#include "scheduler/grid.h"
#include "scheduler/lane.h"

namespace strew {

/// Tasks that one thread starts on a grid's accounts and watches together. They are known by
/// their number, counted from zero as they are started. What it says of them changes only in
/// `wait` and `give_up`.
class CallGroup {
 public:
  using Duration = std::chrono::steady_clock::duration;

  struct Status {
    bool ended = false;
    Grid::Outcome outcome;
    /// How long it has been under way, and how long since it last moved bytes. Time during which
    /// this process did not get to run counts for neither, nor does time in which the rate limit
    /// held calls back count as age.
    Duration age{};
    Duration silence{};
    /// Its pulse: roughly, the bytes that it has moved.
    uint64_t moved = 0;
  };

  /// `grid` must outlive the group.
  explicit CallGroup(Grid& grid);
  /// Cancels the tasks that have not ended. They may still run on for any length of time.
  ~CallGroup();
  CallGroup(const CallGroup&) = delete;
  CallGroup& operator=(const CallGroup&) = delete;

  size_t start(size_t position, bool impatient, Grid::Task task);
  const Status& status(size_t number) const { return calls_[number].status; }
  bool all_ended() const;

  /// Returns when a task ends, or after a small fraction of the grid's patience.
  void wait();
  /// Cancels a task and ends it with Fault::unreachable. It too may still run on.
  void give_up(size_t number);

 private:
  struct Watched {
    size_t position;
    std::shared_ptr<Lane::Job> job;
    uint64_t progress;
    Status status;
  };
  class Inbox;

  Grid& grid_;
  const Duration interval_;
  std::shared_ptr<Inbox> inbox_;
  std::vector<Watched> calls_;
};

}  // namespace strew
