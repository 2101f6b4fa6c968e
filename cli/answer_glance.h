#pragma once

#include <chrono>
#include <future>

#include "vault/api/vault.h"

namespace strew::cli {

/// Asks the network, on a thread of its own, whether an invitation has been answered. Nothing ever
/// waits for that thread, which a name server may hold up.
class AnswerGlance {
 public:
  /// Contacts nobody unless an invitation is open.
  explicit AnswerGlance(const Vault& vault);

  bool has_begun() const { return news_.valid(); }
  /// Whether the network has said so by the time that `patience` has passed since the start. Call
  /// it once.
  bool has_news(std::chrono::milliseconds patience);

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  std::future<bool> news_;
};

}  // namespace strew::cli
