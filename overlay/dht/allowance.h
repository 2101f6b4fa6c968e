#pragma once

#include <map>

#include "base/clock.h"
#include "overlay/dht/endpoint.h"

namespace strew::dht {

/// Counts events within each second. Its owner locks.
class Allowance {
 public:
  Allowance(size_t for_each_address, size_t in_all)
      : for_each_address_(for_each_address), in_all_(in_all) {}

  /// False if there have been too many.
  bool admit(const Endpoint& from, Instant now) {
    if (now >= second_ends_) {
      second_ends_ = now + std::chrono::seconds(1);
      counts_.clear();
      total_ = 0;
    }
    if (total_ >= in_all_ || ++counts_[from.party()] > for_each_address_) return false;
    ++total_;
    return true;
  }

 private:
  const size_t for_each_address_;
  const size_t in_all_;
  Instant second_ends_;
  std::map<Bytes, size_t> counts_;
  size_t total_ = 0;
};

}  // namespace strew::dht
