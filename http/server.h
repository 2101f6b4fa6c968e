#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/clock.h"
#include "base/reporter.h"
#include "http/limits.h"
#include "http/listener.h"
#include "http/message.h"
#include "http/url.h"

namespace strew::http {

struct ServerOptions {
  /// Port 0 takes a free one.
  Authority address{"127.0.0.1", 8765};
  std::optional<TlsFiles> tls;
  /// Lets other machines connect without TLS.
  bool allow_plain_http = false;
  /// Names for the Host field, besides "localhost", those of `address` and the certificate, and
  /// numeric addresses.
  std::vector<std::string> host_names;
  HttpLimits limits;
  /// For the next steps in plain replies and in warnings.
  Wording wording;
  /// Added to every reply, refusals too, that has no field of that name.
  Headers fields;
};

/// Throws Fault::invalid if these options would show the vault to a network in the clear. It
/// opens nothing, so it can come before any prompt.
void check_exposure(const ServerOptions& options);

/// Speaks HTTP, on threads of its own, from construction to destruction. A request passes the Host
/// check, and then goes to the handler.
class Server {
 public:
  /// Throws Error if it cannot listen. All references must outlive it.
  Server(const ServerOptions& options, Handler handler, Reporter& reporter,
         Clock& clock = system_clock());
  /// Lets running requests finish or cuts them.
  ~Server();
  Server(const Server&) = delete;
  Server& operator=(const Server&) = delete;

  /// Where a client on this machine reaches it.
  Authority address() const;
  /// "http://127.0.0.1:8765/".
  std::string url() const;
  /// As in Listener.
  bool certifies(const std::string& host) const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace strew::http
