#include "overlay/sharing/attendant.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "base/text.h"
#include "overlay/sharing/outgoing.h"
#include "vault/parts.h"

namespace strew {
namespace {

using namespace std::chrono_literals;

/// How long a poll may hold up any request, and one that found nothing.
constexpr auto kRequestWait = 1s;
constexpr auto kCertaintyWait = 15s;
constexpr size_t kMostOpenShares = 8;
constexpr size_t kMostRememberedTops = 10'000;
/// Of others' records.
constexpr uint64_t kMostHeldBytes = 32 * kMiB;

}  // namespace

Attendant::Attendant(Vault& vault, Courier& courier, AttendantOptions options)
    : vault_(vault), courier_(courier), options_(std::move(options)), network_(make_network()) {
  if (!options_.listen.empty()) options_.listen = network_->peer().address();
  publisher_ = std::jthread([this](const std::stop_token& stop) { keep_publishing(stop); });
  poller_ = std::jthread([this](const std::stop_token& stop) { keep_polling(stop); });
}

Attendant::~Attendant() {
  publisher_.request_stop();
  poller_.request_stop();
  const std::shared_lock lock(network_mutex_);
  network_->stop();
}

std::unique_ptr<Network> Attendant::make_network() const {
  const Environment& environment = vault_.parts().environment;
  // Friends may rely on a node that has an address of its own, so its records outlast it.
  const std::filesystem::path state =
      options_.listen.empty() ? "" : vault_.parts().home->folder() / "dht";
  return std::make_unique<Network>(dht::PeerOptions{.join = list_networks(vault_),
                                                    .full = true,
                                                    .listen = options_.listen,
                                                    .state = state,
                                                    .limits = {.bytes = kMostHeldBytes},
                                                    .clock = &environment.clock,
                                                    .reporter = &environment.reporter});
}

void Attendant::follow_networks() {
  {
    const std::shared_lock lock(network_mutex_);
    if (network_->names() == list_networks(vault_)) return;
  }
  const std::scoped_lock lock(network_mutex_);
  if (network_->names() != list_networks(vault_)) network_ = make_network();
}

void Attendant::keep_publishing(const std::stop_token& stop) {
  // The index that the shares were last brought up to date with.
  std::optional<PageRef> followed;
  Steady::time_point entries_due = Steady::now();
  Steady::time_point everything_due = entries_due;
  for (AttendantOptions::Millis retry = options_.retry; !stop.stop_requested();) {
    const Steady::time_point start = Steady::now();
    const std::optional<Error> failure = attempt("publishing shares", [&] {
      vault_.reload();
      follow_networks();
      const PageRef top = vault_.parts().index.state().snapshot.top;
      if (top == followed && start < entries_due) return;
      const Renew renew = start >= everything_due ? Renew::everything
                          : start >= entries_due  ? Renew::entries
                                                  : Renew::nothing;
      publish(renew);
      followed = top;
      if (renew >= Renew::entries) entries_due = start + options_.renew_entries;
      if (renew == Renew::everything) everything_due = start + options_.renew_everything;
    });
    // Comparing a large shared tree takes a while, and must leave time for other work.
    const Steady::duration rest = std::clamp<Steady::duration>(
        Steady::now() - start, options_.look, std::max(options_.look, options_.retry));
    Lock lock(mutex_);
    changed_.wait_for(lock, stop, failure ? retry : rest, [] { return false; });
    retry = failure ? std::min(retry * 2, options_.renew_entries) : options_.retry;
  }
}

void Attendant::publish(Renew renew) {
  if (!sharing_digest(vault_).is_nil()) {
    courier_.require_current();
    if (renew == Renew::nothing) {
      update_shares(vault_);
    } else {
      vault_.refresh();
      tidy_shares(vault_);
    }
  }
  const std::shared_lock lock(network_mutex_);
  // The peer serves others even if this vault has nothing to say.
  if (network_->exists()) network_->peer();
  announce(vault_, *network_, renew);
}

void Attendant::keep_polling(const std::stop_token& stop) {
  while (!stop.stop_requested()) {
    const Steady::time_point start = Steady::now();
    std::optional<Error> failure = attempt("reading the mailboxes", [this] { poll(); });
    Lock lock(mutex_);
    poll_failure_ = std::move(failure);
    polled_ = start;
    poll_ended_ = Steady::now();
    changed_.notify_all();
    changed_.wait_for(lock, stop, options_.idle_poll, [this] { return poll_wanted_ > polled_; });
  }
}

void Attendant::poll() {
  vault_.reload();
  follow_networks();
  const std::vector<Friend> friends = list_friends(vault_);
  const std::shared_lock lock(network_mutex_);
  if (friends.empty() || !network_->exists()) return;
  for (const InboxProblem& problem : poll_mailboxes(vault_, *network_, friends)) {
    attempt("reading the mailbox of " + quote(problem.from.name),
            [&] { throw Error(problem.error); });
  }
}

void Attendant::note_request() {
  Lock lock(mutex_);
  const Steady::time_point now = Steady::now();
  if (poll_ended_ > now - options_.poll) return;
  if (poll_wanted_ <= polled_) poll_wanted_ = now;
  changed_.notify_all();
  // A network that is away must not slow every request down.
  if (poll_failure_) return;
  const Steady::time_point wanted = poll_wanted_;
  changed_.wait_until(lock, wanted + kRequestWait, [&] { return polled_ >= wanted; });
}

void Attendant::require_current() {
  Lock lock(mutex_);
  const Steady::time_point now = Steady::now();
  const Steady::time_point wanted = poll_ended_ > now - options_.poll ? polled_
                                    : poll_wanted_ > polled_          ? poll_wanted_
                                                                      : now;
  lock.unlock();
  require_poll(wanted);
}

void Attendant::poll_now() { require_poll(Steady::now()); }

void Attendant::require_poll(Steady::time_point begun_after) {
  Lock lock(mutex_);
  poll_wanted_ = std::max(poll_wanted_, begun_after);
  changed_.notify_all();
  if (!changed_.wait_for(lock, kCertaintyWait, [&] { return polled_ >= begun_after; })) {
    throw Error(Fault::unreachable, "the network has not answered yet");
  }
  if (poll_failure_) {
    throw Error(Fault::unreachable, poll_failure_->what(), poll_failure_->next_step());
  }
}

void Attendant::use_network(const std::function<void(Network&)>& work) {
  follow_networks();
  const std::shared_lock lock(network_mutex_);
  work(*network_);
}

void Attendant::close(const Ticket& ticket) {
  std::optional<ReceivedShare> closing;
  const Lock lock(mutex_);
  const auto kept = std::ranges::find(open_, ticket, &decltype(open_)::value_type::first);
  if (kept == open_.end()) return;
  closing = std::move(kept->second);
  open_.erase(kept);
}

ReceivedShare Attendant::open(const Ticket& ticket) {
  Lock lock(mutex_);
  if (const auto kept = std::ranges::find(open_, ticket, &decltype(open_)::value_type::first);
      kept != open_.end()) {
    std::rotate(kept, kept + 1, open_.end());
    return open_.back().second;
  }
  lock.unlock();
  ReceiveOptions options = options_.receive;
  std::ranges::move(synced_folders(vault_), std::back_inserter(options.folders));
  ReceivedShare share(ticket, options, vault_.parts().environment);

  // Closing a share may wait for its connections, so that happens without the lock.
  std::optional<ReceivedShare> closing;
  const std::scoped_lock held(mutex_);
  open_.emplace_back(ticket, share);
  if (open_.size() > kMostOpenShares) {
    closing = std::move(open_.front().second);
    open_.pop_front();
  }
  return share;
}

Version Attendant::top_of(const InboxItem& item) {
  const Digest key = sha256(item.entry.ticket.encode());
  Lock lock(mutex_);
  if (const auto known = tops_.find(key); known != tops_.end()) return known->second;
  lock.unlock();
  Version top = open(item.entry.ticket).top().version;
  lock.lock();
  if (tops_.size() >= kMostRememberedTops) tops_.clear();
  return tops_[key] = std::move(top);
}

std::optional<Error> Attendant::attempt(const std::string& job, const std::function<void()>& work) {
  std::optional<Error> failure;
  try {
    work();
  } catch (const std::exception&) {
    failure = current_error();
  }
  if (failure && failure->fault() == Fault::cancelled) return failure;
  const std::string text = failure ? failure->full_text() : "";
  const Lock lock(mutex_);
  if (std::exchange(last_failures_[job], text) != text && failure) {
    vault_.parts().environment.reporter.warn(
        fmt::format("{} failed, and will be tried again: {}", job, text));
  }
  return failure;
}

}  // namespace strew
