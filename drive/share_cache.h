#pragma once

#include <deque>
#include <map>
#include <mutex>

#include "overlay/sharing/records.h"
#include "vault/api/received.h"

namespace strew {

/// Keeps the latest few of others' shares open. Any thread may call it.
class ShareCache {
 public:
  /// The vault's remembered folders are added to `options`. Both must outlive it.
  ShareCache(const Vault& vault, const ReceiveOptions& options)
      : vault_(vault), options_(options) {}

  const ReceiveOptions& options() const { return options_; }

  /// As `open_link`.
  ReceivedShare open(const Ticket& link);
  /// As `open_announced`.
  ReceivedShare open(const ShareEntry& entry);
  /// Makes the next `open` ask the owner's accounts again.
  void close(const Ticket& ticket);
  /// The shared file or folder itself. It is remembered, to spare a listing the manifests.
  Version top_of(const ShareEntry& entry);

 private:
  using Lock = std::unique_lock<std::mutex>;
  using Opener =
      std::function<ReceivedShare(const ReceiveOptions&, const std::vector<std::string>& networks)>;

  struct Open {
    Ticket ticket;
    /// The vault's when it was opened. A direct share goes on calling on them.
    std::vector<std::string> networks;
    ReceivedShare share;
  };

  ReceivedShare open(const Ticket& ticket, const Opener& opener);

  const Vault& vault_;
  const ReceiveOptions& options_;
  std::mutex mutex_;
  /// The latest last.
  std::deque<Open> open_;
  std::map<Digest, Version> tops_;
};

}  // namespace strew
