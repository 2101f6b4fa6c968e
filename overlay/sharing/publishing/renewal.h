#pragma once

#include <atomic>
#include <chrono>
#include <mutex>
#include <optional>
#include <set>

#include "overlay/sharing/publishing/ledger.h"
#include "overlay/sharing/publishing/publications.h"

// Keeping in the network what announcements have put there. It holds no lock that they wait for,
// and asks no account, so the caller merges other devices' work first.
namespace strew {

struct Standing;

/// How a vault's publications stand, as far as this device knows.
struct RenewalOutlook {
  size_t publications = 0;
  /// Those that are past half of their life, or that some network lacks.
  size_t due = 0;
  /// Those of them whose turn has come.
  size_t past_turn = 0;
  /// When `Renewal::send_next` will have something to send, if ever.
  std::optional<Timestamp> next_turn;
};

/// Touches only the home.
RenewalOutlook renewal_outlook(const Vault& vault, const Network& network);
/// Takes all of them for lost. Touches only the home.
void make_all_due(const Vault& vault);

/// One pass, for one thread. Each success is noted in the home at once, so a later pass goes on
/// where this one ended. The functions throw if the network is out of reach, or is stopped.
class Renewal {
 public:
  /// `vault` must outlive it.
  Renewal(const Vault& vault, WithNetwork with_network);

  /// Looks for a few publications, and for more as long as some are missing. Those become due.
  void check();
  /// Sends all that is due or `Sent::is_worth_sending`, several at a time.
  void send_due();
  /// Sends the most urgent of those whose turn has come, and returns how long to rest afterwards.
  /// Empty if none is left but those that have failed in this pass.
  std::optional<std::chrono::seconds> send_next();

  /// Whether, since the last call, something was found that is left to `update_shares`.
  bool take_need_to_announce() { return needs_announcing_.exchange(false); }
  /// The first thing that could not be sent, or not to every node that was joined by name.
  Pending failure() const;

 private:
  /// Throws if nobody answers. Otherwise it returns whether the named nodes all do.
  bool greet(Network& network);
  void send(Network& network, const Standing& one);
  void note_missing(Ledger& ledger, const Standing& one, Publication::Held held);
  void note_failure(const Error& error, const Publication* publication);

  const Vault& vault_;
  const WithNetwork with_network_;
  const Identity me_;
  std::atomic<bool> needs_announcing_ = false;
  mutable std::mutex mutex_;
  Pending failure_;
  std::set<Bytes> failed_;
};

}  // namespace strew
