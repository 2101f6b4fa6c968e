#pragma once

#include <optional>
#include <set>
#include <string>

#include "base/clock.h"
#include "base/error.h"
#include "cloud/account.h"
#include "cloud/http/http_client.h"

// What a browser could do with an account's `shared/` folder, through its `read=` option.
namespace strew {

/// Whether a browser lets a page from there use cryptography: over https, or on loopback.
bool is_secure_origin(const Address& place);

/// The causes speak of the account as "it".
struct BrowserTrial {
  /// Why no page could read its objects, not even one that lies among them.
  std::optional<Error> why_no_reading;
  /// Why a page and its service worker would not run there. It is set if the first is.
  std::optional<Error> why_no_page;
  /// The origins, of those that were asked about, whose pages may read it.
  std::set<std::string> origins;
};

/// What the account's address alone tells of `BrowserTrial::why_no_reading`. It contacts nothing.
std::optional<Error> why_browsers_cannot_read(const AccountSpec& spec);

/// Stores test objects for a moment, and asks for them as pages from `origins` would. Throws if it
/// cannot store them, or if the server does not answer.
BrowserTrial try_as_browser(const AccountSpec& spec, const std::set<std::string>& origins,
                            Clock& clock, const Call& call);

/// The page or script `name` as a browser would get it. Throws Fault::missing, Fault::conflict if
/// the browser would not run it, Fault::corrupt if it is longer than `limit`, or another fault if
/// the server gives no verdict.
Bytes fetch_as_browser(const AccountSpec& spec, const std::string& name, uint64_t limit,
                       Clock& clock, const Call& call);

}  // namespace strew
