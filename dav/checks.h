#pragma once

#include "dav/url_path.h"
#include "drive/drive.h"
#include "http/conditions.h"

// What several methods look up and check.

namespace strew::dav {

Validators validators_of(const Entry& entry);
std::optional<Validators> validators_if_any(const std::optional<DriveEntry>& entry);

/// Throws HttpError (`status_if_missing`), or Fault::unreachable if that is not certain.
DriveEntry get_resource(const Drive& drive, const UrlPath& place, int status_if_missing = 404);

/// Throws HttpError (412) unless the If field and HTTP's own conditions hold for `current`.
/// Returns the lock tokens that were submitted.
LockTokens check_preconditions(Drive& drive, const Request& request,
                               const std::optional<DriveEntry>& current);
/// Throws unless `place` may be changed. With `needs_name`, /files/ itself may not.
void require_changeable(Drive& drive, const UrlPath& place, bool needs_name = true);
/// Throws unless the folder of `place` is there and `tokens` allow a new member.
void require_creatable(Drive& drive, const UrlPath& place, const LockTokens& tokens);

/// The Depth field.
enum class Reach { self, members, infinity };
/// Throws HttpError (400) for another value.
Reach reach_of(const Request& request);

/// For an Allow field.
std::string_view allowed_methods(const UrlPath& place, const std::optional<DriveEntry>& resource);
/// A 405 with that field.
HttpError not_allowed(const UrlPath& place, const std::optional<DriveEntry>& resource,
                      const std::string& cause);

}  // namespace strew::dav
