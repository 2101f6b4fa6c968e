#pragma once

#include <chrono>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "crypto/hash.h"
#include "vault/api/records.h"

// What this device has published, when, and how long the nodes that took it keep it.
namespace strew {

/// How long BitTorrent's stock nodes keep a value.
inline constexpr std::chrono::seconds kStockLifetime = std::chrono::hours(2);

/// The last sending of one Publication.
struct Sent {
  /// Of what was sent. Nil if the network was found to hold something else.
  Digest content;
  /// The `networks_digest` of those that took it. Nil if a node that was joined by name missed it.
  Digest networks;
  /// In seconds since 1970, when its oldest part was sent. Zero if some of it must go again at
  /// once.
  int64_t time = 0;
  /// Whether it stays for dht::kRecordLifetime wherever readers seek it.
  bool is_lasting = false;

  int64_t expiry() const;
  /// Whether half of its life is over, or the clock has been set back so that nobody can tell.
  bool is_old(Timestamp now) const;
  /// Whether a pass that cannot know when the next will come should send it: after a day of 28.
  bool is_worth_sending(Timestamp now) const;
  /// A moment of its own in the third quarter of its life, so that what was published together is
  /// not renewed together.
  int64_t turn() const;

  bool operator==(const Sent&) const = default;
};

Digest networks_digest(const std::vector<std::string>& names);

/// By the id of the share, or of the friend whose mailbox it is.
using Ledger = std::map<Bytes, Sent>;

/// Takes any bytes. A ledger that cannot be read is an empty one, which makes everything due.
Ledger decode_ledger(ByteView record);
Bytes encode_ledger(const Ledger& ledger);

Ledger load_ledger(const Vault& vault);
std::optional<Sent> find_sent(const Ledger& ledger, const Bytes& subject);
/// Durable on return. Threads and processes take turns, so `change` must not wait for anything.
void change_ledger(const Vault& vault, const std::function<void(Ledger&)>& change);

}  // namespace strew
