#pragma once

#include <map>
#include <memory>
#include <mutex>

#include "base/clock.h"
#include "overlay/dht/transport.h"

namespace strew::dht {

/// Joins pairs of lines whose ends have both dialled this node, within a daily quota. It never
/// dials anybody. Any thread may use it, and it must outlive the transports that it is given.
class Relay {
 public:
  Relay(uint64_t quota, const Clock& clock) : quota_(quota), clock_(clock) {}

  struct End {
    std::shared_ptr<Transport> transport;
    LineId id;
  };

  /// Expects both ends, and charges their bytes to the party `payer`. Status::full if the quota
  /// leaves it nothing, and Status::untimely if there are too many pairs at present.
  Status join(const End& caller, const End& host, const Bytes& payer);
  /// Closes all lines.
  void clear();

 private:
  struct Pair {
    /// They outlive the lines, even if their addresses go.
    std::array<std::shared_ptr<Transport>, 2> transports;
    std::unique_ptr<Line> caller;
    std::unique_ptr<Line> host;
    Bytes payer;
  };

  uint64_t left_for(const Bytes& payer);
  void pump(const LineId& caller_id);
  /// False once `from` has ended, and all of its bytes were passed on.
  bool pass_on(Line& from, Line& to, const Bytes& payer);

  const uint64_t quota_;
  const Clock& clock_;
  std::mutex mutex_;
  std::map<LineId, Pair> pairs_;
  int64_t day_ = 0;
  uint64_t used_ = 0;
  std::map<Bytes, uint64_t> used_by_;
};

}  // namespace strew::dht
