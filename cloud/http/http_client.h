#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <string>

#include "base/clock.h"
#include "base/error.h"
#include "cloud/account.h"
#include "cloud/address/address.h"
#include "cloud/http/http_message.h"

namespace strew {

struct HttpTimeouts {
  /// To resolve, connect and shake hands.
  std::chrono::seconds connect{15};
  /// For which a transfer may move next to nothing.
  std::chrono::seconds stall{60};
};

/// Where a client's requests may lead.
struct HttpReach {
  /// If set, judges each IP address (4 or 16 bytes) just before a connection to it. No proxy is
  /// used then, since it would hide the address.
  std::function<bool(ByteView address)> may_connect;
  /// Whether a GET follows redirects: at most five, never from https to http, and without the
  /// login once they have left the server.
  bool follow_redirects = false;
  /// If set, and true of the server's own IP address, redirects may lead only to such addresses.
  std::function<bool(ByteView address)> is_public;
};

/// "https://host" or "http://host:8080", as a browser spells it.
std::string origin_of(const Address& server);

/// Talks to one server over connections that are kept alive, one for each concurrent request.
/// It verifies TLS and by default follows no redirect. Any thread may call it.
class HttpClient {
 public:
  /// With a `password`, it logs in as the address's user by Basic or Digest.
  /// `clock` must outlive it.
  HttpClient(const Address& address, std::optional<std::string> password, Clock& clock,
             const HttpTimeouts& timeouts, const HttpReach& reach = {});
  ~HttpClient();
  HttpClient(const HttpClient&) = delete;
  HttpClient& operator=(const HttpClient&) = delete;

  /// Returns whatever status came. Without a whole answer it throws Fault::unreachable,
  /// Fault::denied (for a certificate, or an address out of reach) or Fault::cancelled.
  HttpReply send(const HttpRequest& request, const Call& call);

  /// The error for a reply that the protocol does not explain. It is never Fault::missing.
  /// `detail` is the server's own reason; by default it is looked for in the body.
  Error failure(const HttpReply& reply, std::string_view detail = {}) const;

  /// The server, quoted, for messages.
  std::string server() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace strew
