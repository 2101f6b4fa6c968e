#pragma once

#include <optional>

#include "http/message.h"
#include "dav/webdav/claims.h"
#include "dav/webdav/locks.h"
#include "dav/webdav/space_gauge.h"
#include "dav/webdav/tree.h"
#include "vault/courier.h"
#include "vault/vault.h"

namespace strew::dav {

/// When a change is acknowledged.
enum class Acknowledge { in_the_home, in_the_accounts };

/// A vault as a WebDAV server of classes 1 and 2. Any thread may call it.
struct Drive {
  /// All must outlive it. `attendant` may be null.
  Drive(Vault& served, Courier& its_courier, Clock& clock, Acknowledge when, Attendant* attendant);

  /// Answers any method. It is a Handler.
  Response handle(const Request& request);

  // The rest is for the methods.

  /// Throws HttpError (412) unless the If field and HTTP's own conditions hold for `current`.
  /// Returns the lock tokens that were submitted.
  Tokens check_preconditions(const Request& request, const std::optional<Resource>& current) const;
  /// Throws unless `place` may be changed. With `needs_name`, /files/ itself may not.
  void require_changeable(const Place& place, bool needs_name = true) const;
  /// Throws unless the folder of `place` is there and `tokens` allow a new member.
  void require_creatable(const Place& place, const Tokens& tokens) const;
  /// To be called after a change, with no Claim held. On return it may be acknowledged.
  void settle() const;

  Vault& vault;
  Courier& courier;
  const Acknowledge acknowledge;
  Tree tree;
  LockTable locks;
  Claims claims;
  SpaceGauge space;
};

/// The Depth field.
enum class Reach { self, members, infinity };
/// Throws HttpError (400) for another value.
Reach reach_of(const Request& request);

/// A 405 with its Allow field.
HttpError not_allowed(const Place& place, const std::optional<Resource>& resource,
                      const std::string& cause);

/// Inside a catch block, for an error that came from the accounts. Their refusals and losses are
/// not the client's: they become Fault::unreachable, never a 403 or 404.
[[noreturn]] void rethrow_as_outage();

}  // namespace strew::dav
