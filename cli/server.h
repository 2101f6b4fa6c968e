#pragma once

#include <atomic>

#include "drive/drive.h"
#include "http/server.h"
#include "web/link_server.h"
#include "web/site.h"

namespace strew::cli {

struct ServeOptions {
  std::filesystem::path home;
  /// For a vault that the first run makes.
  const Environment& environment;
  /// Of logins, locks and jobs.
  Clock& clock = system_clock();
  http::ServerOptions server;
  /// A second port, for links that open in browsers.
  std::optional<web::LinkServerOptions> links;
  /// If empty, the vault's own.
  std::optional<std::string> password;
  DriveOptions drive;
  std::string version;
  /// Told when the first run has ended, on the thread of its request.
  std::function<void(Drive&)> on_set_up;
};

/// All of `strew serve`: one drive, with the web page and WebDAV side by side over it and
/// perhaps a port for its links, from construction to `stop`.
class Server final : private web::DriveHost {
 public:
  /// Without a vault it begins with the first run. Throws Error if it cannot listen. What `options`
  /// refer to must outlive it.
  Server(std::optional<Vault> vault, ServeOptions options);
  ~Server() override;
  Server(const Server&) = delete;
  Server& operator=(const Server&) = delete;

  /// As in http::Server.
  const http::Authority& address() const { return address_; }
  const std::string& url() const { return url_; }
  std::string page_url() const;
  /// The address that logs one browser in to the first run. Empty if it began with a vault.
  const std::string& setup_url() const { return setup_url_; }

  /// Empty if it has no port for links, or has stopped.
  const std::optional<web::LinkServer>& links() const { return links_; }

  /// Null during the first run.
  Drive* drive() const override;

  /// Ends requests, and then does `Drive::stop_work`.
  bool stop();

 private:
  struct OpenVault;

  http::Login& login() const override;
  void serve(Vault vault) override;
  void open(Vault vault);
  void listen_for_links();
  void offer_links();
  http::Response handle(const http::Request& request);

  const ServeOptions options_;
  std::unique_ptr<OpenVault> owned_;
  /// The same, for the threads of requests.
  std::atomic<OpenVault*> open_ = nullptr;
  web::Site site_;
  std::optional<web::LinkServer> links_;
  std::optional<http::Server> http_;
  http::Authority address_;
  std::string url_;
  std::string setup_url_;
};

}  // namespace strew::cli
