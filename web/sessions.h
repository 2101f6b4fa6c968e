#pragma once

#include <chrono>
#include <list>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "base/clock.h"

namespace strew::web {

/// A browser's login. The cookie also goes to other ports of the host, and the key is seen in
/// addresses, so each counts only together with another part.
struct Session {
  std::string cookie;
  /// With the cookie, allows everything.
  std::string token;
  /// With the cookie, allows downloads.
  std::string key;
};

/// The sessions of one server, in its memory. Any thread may call it.
class Sessions {
 public:
  /// Beyond this, the one that was used longest ago ends.
  static constexpr size_t kMost = 64;
  static constexpr std::chrono::seconds kLongestIdle = std::chrono::days(7);

  /// `clock` must outlive it.
  explicit Sessions(Clock& clock) : clock_(clock) {}

  Session begin();
  /// The session that has one of `cookies`, and `proof` as its `part`. That counts as a use.
  std::optional<Session> find(const std::vector<std::string>& cookies, std::string Session::*part,
                              std::string_view proof);
  void end(const Session& session);

  /// Makes the token of the first run, in place of any earlier one.
  std::string issue_setup_token();
  /// True once for that token.
  bool spend_setup_token(std::string_view token);

 private:
  struct Kept {
    Session session;
    Timestamp used;
  };

  Clock& clock_;
  std::mutex mutex_;
  /// The latest used first.
  std::list<Kept> kept_;
  std::optional<std::string> setup_token_;
};

}  // namespace strew::web
