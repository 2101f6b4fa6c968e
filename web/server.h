#pragma once

#include <optional>
#include <string>

#include "dav/server.h"
#include "web/site.h"

namespace strew::web {

/// All of `strew serve`: the page, its routes and WebDAV, from construction to `stop`.
class Server {
 public:
  /// Without a vault it begins with the first run. Throws Error if it cannot listen.
  Server(std::optional<Vault> vault, SiteOptions options);

  /// As in dav::Server.
  const dav::Authority& address() const { return address_; }
  const std::string& url() const { return url_; }
  std::string page_url() const;
  /// The address that logs one browser in to the first run. Empty if it began with a vault.
  const std::string& setup_url() const { return setup_url_; }
  /// Null during the first run.
  Served* served() const { return site_.served(); }

  /// Ends requests, jobs and sharing, and leaves the vault and its courier. False if a job goes
  /// on. It may take hours, and the process may end in the middle of it without harm.
  bool stop();

 private:
  dav::Response handle(const dav::Request& request);

  Site site_;
  std::optional<dav::Server> http_;
  const dav::Authority address_;
  const std::string url_;
  std::string setup_url_;
};

}  // namespace strew::web
