#pragma once

#include <atomic>
#include <filesystem>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "dav/mount.h"
#include "dav/server.h"
#include "overlay/sharing/attendant.h"
#include "web/jobs.h"
#include "web/open_shares.h"
#include "web/sessions.h"

namespace strew::web {

struct Served;

struct SiteOptions {
  std::filesystem::path home;
  /// For a vault that the first run makes. Its reporter is `relay`, as is that of any other.
  const Environment& environment;
  Relay& relay;
  /// Of logins and locks.
  Clock& clock = system_clock();

  dav::ServerOptions server;
  /// If empty, the vault's own.
  std::optional<std::string> password;
  dav::Acknowledge acknowledge = dav::Acknowledge::in_the_home;
  CourierTimes times;
  AttendantOptions sharing;
  std::string version;
  /// Told when the first run has ended, on the thread of its request.
  std::function<void(Served&)> on_set_up;
};

/// A vault, and all that serves it.
struct Served {
  Served(Vault opened, const SiteOptions& options);

  Vault vault;
  Courier courier;
  /// Empty only after `Server::stop`.
  std::optional<Attendant> attendant;
  dav::Mount mount;
  OpenShares open_shares;
  /// Slows the guessing of the passphrase.
  dav::Throttle passphrase_throttle;
  Jobs jobs;
};

/// What the routes work on: one vault, or the wait for it. Any thread may call it.
class Site {
 public:
  using Opener = std::function<Vault(const std::filesystem::path& home, const Environment&)>;

  /// What `options` refer to must outlive it.
  Site(std::optional<Vault> vault, SiteOptions options);

  const SiteOptions& options() const { return options_; }
  Sessions& sessions() { return sessions_; }
  /// Null during the first run.
  Served* served() const { return published_; }

  /// Ends the first run with the vault that `open` gives. Throws Fault::exists if it has ended.
  Served& set_up(const Opener& open);

 private:
  const SiteOptions options_;
  Sessions sessions_;
  std::mutex setup_mutex_;
  std::unique_ptr<Served> served_;
  std::atomic<Served*> published_;
};

}  // namespace strew::web
