#pragma once

#include "cloud/account.h"

namespace strew {

/// The right to decode one picture. A small file can take 200 MB for that, and a stranger's share
/// can name many at once, so the whole process has only a few.
class DecodingTurn {
 public:
  static constexpr size_t kMostAtOnce = 4;

  /// Waits for one. Throws Fault::cancelled if the call is stopped first.
  explicit DecodingTurn(const Call& call);
  ~DecodingTurn();
  DecodingTurn(const DecodingTurn&) = delete;
  DecodingTurn& operator=(const DecodingTurn&) = delete;
};

}  // namespace strew
