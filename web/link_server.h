#pragma once

#include <memory>
#include <optional>
#include <string>

#include "http/server.h"
#include "vault/api/vault.h"

namespace strew::web {

struct LinkServerOptions {
  /// Port 0 takes a free one.
  http::Authority address;
  std::optional<http::TlsFiles> tls;
  /// Where recipients reach it, if not at `address`: a URL that ends in a slash.
  std::optional<std::string> public_url;
};

/// Offers a vault's links for browsers to strangers, from construction to destruction. It answers
/// with the viewer and with the objects of live links, and knows nothing of the drive or its login.
class LinkServer {
 public:
  /// Throws Error if it cannot listen. `reporter` and `clock` must outlive it.
  LinkServer(const LinkServerOptions& options, Reporter& reporter, Clock& clock);
  /// Cuts what is being sent.
  ~LinkServer();
  LinkServer(const LinkServer&) = delete;
  LinkServer& operator=(const LinkServer&) = delete;

  /// What the links start with. It ends in a slash.
  const std::string& base_url() const;
  /// Where it listens, as in http::Server.
  http::Authority address() const;

  /// Until this is called, once, it answers 503 for every object. `vault` must outlive it.
  void offer(Vault& vault);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace strew::web
