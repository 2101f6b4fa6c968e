#include "web/sessions.h"

#include <algorithm>

#include "crypto/hash.h"

namespace strew::web {
namespace {

std::string new_secret() { return to_hex(random_bytes(24)); }

}  // namespace

Session Sessions::begin() {
  const std::scoped_lock lock(mutex_);
  kept_.push_front({{new_secret(), new_secret(), new_secret()}, clock_.now()});
  if (kept_.size() > kMost) kept_.pop_back();
  return kept_.front().session;
}

std::optional<Session> Sessions::find(const std::vector<std::string>& cookies,
                                      std::string Session::*part, std::string_view proof) {
  const std::scoped_lock lock(mutex_);
  const Timestamp now = clock_.now();
  kept_.remove_if(
      [&](const Kept& one) { return now.seconds - one.used.seconds > kLongestIdle.count(); });
  const auto found = std::ranges::find_if(kept_, [&](const Kept& one) {
    const auto is_its = [&](const std::string& sent) {
      return same_secret(sent, one.session.cookie);
    };
    return same_secret(proof, one.session.*part) && std::ranges::any_of(cookies, is_its);
  });
  if (found == kept_.end()) return std::nullopt;
  found->used = now;
  kept_.splice(kept_.begin(), kept_, found);
  return found->session;
}

void Sessions::end(const Session& session) {
  const std::scoped_lock lock(mutex_);
  kept_.remove_if([&](const Kept& one) { return same_secret(one.session.token, session.token); });
}

std::string Sessions::issue_setup_token() {
  const std::scoped_lock lock(mutex_);
  return setup_token_.emplace(new_secret());
}

bool Sessions::spend_setup_token(std::string_view token) {
  const std::scoped_lock lock(mutex_);
  if (!setup_token_ || !same_secret(token, *setup_token_)) return false;
  setup_token_.reset();
  return true;
}

}  // namespace strew::web
