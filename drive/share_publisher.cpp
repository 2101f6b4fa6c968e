#include "drive/share_publisher.h"

#include <algorithm>

#include "overlay/sharing/outgoing.h"
#include "vault/api/status.h"

namespace strew {
namespace {

constexpr int kLooksForEachOfTheRenewer = 10;

}  // namespace

SharePublisher::SharePublisher(Vault& vault, Committer& committer, LiveNetwork& network,
                               const SharingOptions& options)
    : vault_(vault),
      clock_(vault.environment().clock),
      committer_(committer),
      network_(network),
      options_(options),
      backoff_(options.retry, options.longest_retry),
      failures_(vault.environment().reporter),
      loop_(clock_, committer.log(),
            {.name = "publishing shares",
             .due = [this] { return due(); },
             .work = [this](const std::stop_token& stop) { catch_up(stop); },
             .ended =
                 [this](const std::optional<Error>& failure) {
                   if (failure) changed_ = true;
                 },
             .backoff = {options.retry, options.longest_retry}}),
      renewer_(vault,
               {.with_network = network.user(),
                .require_current = [this] { committer_.require_current(); },
                .announce =
                    [this] {
                      is_asked_ = true;
                      note_change();
                    }},
               {kLooksForEachOfTheRenewer * options.look, options.check_network}, committer.log()) {
  loop_.start();
}

void SharePublisher::stop() {
  loop_.stop();
  renewer_.stop();
}

void SharePublisher::join() {
  stop();
  loop_.join();
  renewer_.join();
}

void SharePublisher::note_change() {
  if (!changed_.exchange(true)) loop_.wake();
}

void SharePublisher::note_return() {
  changed_ = true;
  loop_.retry_now();
}

Instant SharePublisher::due() {
  return changed_ ? rested_ : std::max(rested_, std::min({everything_due_, retry_due_, expiry_due_}));
}

Instant SharePublisher::next_expiry_instant() const {
  const Timestamp now = clock_.now();
  const std::optional<Timestamp> expiry = next_expiry(vault_, now);
  if (!expiry) return Instant::max();
  return clock_.instant() + std::chrono::seconds(expiry->seconds - now.seconds) -
         std::chrono::nanoseconds(now.nanoseconds);
}

void SharePublisher::catch_up(const std::stop_token& stop) {
  const Instant start = clock_.instant();
  changed_ = false;
  vault_.reload();
  const CachedStatus now = cached_status(vault_);
  const bool any_returned = !std::ranges::includes(followed_.reachable, now.reachable);
  const bool is_retry = start >= retry_due_ || (any_returned && retry_due_ != Instant::max());
  followed_.reachable = now.reachable;
  const bool is_for_everything = start >= everything_due_;
  const bool is_forced = is_retry || is_for_everything || is_asked_;
  if (now.committed == followed_.committed && !is_forced && start < expiry_due_) return;

  // Before settling, so that a link which expires meanwhile is not passed over.
  const Instant expiry = next_expiry_instant();
  const Pending pending =
      settle(is_for_everything ? Settle::everything : Settle::what_is_due, is_forced, stop);
  expiry_due_ = expiry;
  followed_.committed = now.committed;
  if (is_for_everything) everything_due_ = start + options_.settle_everything;
  const Instant end = clock_.instant();
  if (!pending) {
    backoff_.reset();
    retry_due_ = Instant::max();
  } else if (is_retry || retry_due_ == Instant::max()) {
    retry_due_ = end + backoff_.after(*pending);
  }
  failures_.note("updating shares", pending);
  // Comparing a large shared tree takes a while, and must leave time for other work.
  rested_ = end + std::min<Instant::duration>(end - start, options_.retry);
}

Pending SharePublisher::settle(Settle extent, bool is_forced, const std::stop_token& stop) {
  // The peer serves others even if this vault has nothing to say.
  network_.use([](Network& network) {
    if (network.exists()) network.peer();
  });
  const auto is_new = [](const PendingShare& one) { return !one.is_stuck; };
  const Digest digest = sharing_digest(vault_);
  if (is_forced || digest != settled_ || std::ranges::any_of(pending_shares(vault_), is_new) ||
      has_outdated_share(vault_)) {
    if (!digest.is_nil()) committer_.require_current();
    is_asked_ = false;
    // What fails shows in the two lists below.
    std::ignore = update_shares(vault_, network_.user(), extent, {.stop = stop});
    settled_ = sharing_digest(vault_);
    renewer_.note_settled();
  }
  const std::vector<PendingShare> pending = pending_shares(vault_);
  return pending.empty() ? pending_mailboxes(vault_) : Pending(pending.front().why);
}

}  // namespace strew
