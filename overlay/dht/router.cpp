#include "overlay/dht/router.h"

#include <algorithm>
#include <array>
#include <set>
#include <thread>
#include <utility>

#include "base/text.h"

namespace strew::dht {
namespace {

using namespace std::chrono_literals;

constexpr std::array kMainlineRouters = {"dht.libtorrent.org:25401", "router.bittorrent.com:6881",
                                         "dht.transmissionbt.com:6881"};
/// More at once would overflow the socket's buffer with their replies.
constexpr size_t kJobsAtOnce = 12;

void add_seeds(std::vector<Seed>& seeds, std::string_view name, Seed::Kind kind) {
  for (const Endpoint& at : resolve(parse_host_port(name))) {
    seeds.push_back({as_destination(at), kind, std::string(name)});
  }
}

}  // namespace

std::vector<Seed> resolve_networks(const std::vector<std::string>& names) {
  std::vector<Seed> seeds;
  for (const std::string& name : names) {
    if (name == kMainline) {
      for (const char* router : kMainlineRouters) add_seeds(seeds, router, Seed::Kind::router);
    } else {
      add_seeds(seeds, name, Seed::Kind::named);
    }
  }
  return seeds;
}

Error unreachable_error(const std::vector<std::string>& names) {
  std::string list;
  for (const std::string& name : names) list += (list.empty() ? " at " : " or ") + quote(name);
  return {Fault::unreachable, "the network" + list + " does not answer",
          "Check the address, that its node is running, and that UDP is not blocked."};
}

Router::Router(Transports& transports, const PeerOptions& options)
    : transports_(transports),
      clock_(*options.clock),
      networks_(options.join),
      is_full_(options.full),
      is_hasty_(options.is_hasty) {}

std::vector<Seed> Router::seeds() {
  const std::scoped_lock lock(seeds_mutex_);
  if (seeds_.empty() || seeded_at_ != transports_.changes()) {
    seeded_at_ = transports_.changes();
    seeds_.clear();
    std::set<Realm> realms;
    for (const NodeIdentity& own : transports_.identities()) {
      if (is_full_ && realms.insert(realm_of(own.at)).second)
        seeds_.push_back({own.at, Seed::Kind::self});
    }
    const std::vector<Seed> joined = resolve_networks(networks_);
    is_named_ = std::ranges::any_of(
        joined, [this](const Seed& seed) { return transports_.is_own(seed.at); });
    seeds_.insert(seeds_.end(), joined.begin(), joined.end());
  }
  return seeds_;
}

void Router::forget_seeds() {
  const std::scoped_lock lock(seeds_mutex_);
  seeds_.clear();
}

void Router::check_named_nodes(const std::function<bool(const Endpoint&)>& took_part) {
  const std::vector<Seed> all = seeds();
  for (const std::string& name : networks_) {
    const auto stands_in = [&](const Seed& seed) {
      return seed.name == name && took_part(seed.at);
    };
    if (name == kMainline || std::ranges::any_of(all, stands_in)) continue;
    const std::scoped_lock lock(seeds_mutex_);
    left_out_ = name;
  }
}

std::optional<Error> Router::take_shortfall() {
  const std::scoped_lock lock(seeds_mutex_);
  const std::optional<std::string> name = std::exchange(left_out_, std::nullopt);
  if (!name) return std::nullopt;
  // The name may not have been known, or may lead elsewhere by now.
  seeds_.clear();
  return Error(Fault::unreachable,
               "the node " + quote(*name) + " does not answer, or does not take the record",
               "Check that it is running and has room, or leave that network.");
}

std::vector<std::optional<Fields>> Router::ask(const std::vector<Request>& requests) {
  std::vector<std::optional<Fields>> results(requests.size());
  std::vector<bool> settled(requests.size());
  const auto is_open = [&] {
    return std::find(settled.begin(), settled.end(), false) != settled.end();
  };
  Round round(*this);
  const auto give_up = Steady::now() + 2s;
  for (auto timeout = 2 * contacts_->timeout(); is_open() && Steady::now() < give_up;
       timeout *= 2) {
    for (size_t i = 0; i < requests.size(); ++i) {
      if (!settled[i]) round.send(i, requests[i].to, requests[i].query);
    }
    const auto repeat = Steady::now() + std::min<Steady::duration>(timeout, 1s);
    while (is_open() && Steady::now() < repeat) {
      for (Round::Reply& reply : round.wait(repeat)) {
        if (!results[reply.tag]) results[reply.tag] = std::move(reply.results);
        settled[reply.tag] = true;
      }
    }
  }
  return results;
}

void Round::send(size_t tag, const Endpoint& to, const Query& query) {
  const bool is_self = router_.transports_.is_own(to);
  router_.transports_.send(to, query,
                           [inbox = inbox_, contacts = router_.contacts_, tag, to, is_self,
                            sent = Steady::now()](std::optional<Fields> results) {
                             const auto id = results ? results->id<NodeId>("id") : std::nullopt;
                             if (!id) results.reset();
                             if (id && !is_self)
                               contacts->note_answer({*id, to}, Steady::now() - sent);
                             const std::scoped_lock lock(inbox->mutex);
                             inbox->replies.push_back({tag, std::move(results)});
                             inbox->filled.notify_one();
                           });
}

std::deque<Round::Reply> Round::wait(Steady::time_point deadline) {
  const std::stop_token stop = router_.stop_token();
  std::unique_lock lock(inbox_->mutex);
  inbox_->filled.wait_until(lock, stop, deadline, [this] { return !inbox_->replies.empty(); });
  if (stop.stop_requested()) throw Error(Fault::cancelled, "the DHT node is stopping");
  return std::exchange(inbox_->replies, {});
}

void in_parallel(size_t count, const std::function<void(size_t)>& job) {
  std::atomic<size_t> next = 0;
  std::mutex mutex;
  std::exception_ptr failure;
  const auto work = [&] {
    for (size_t i = next++; i < count; i = next++) {
      try {
        job(i);
      } catch (const std::exception&) {
        const Fault fault = current_error().fault();
        if (fault == Fault::unreachable || fault == Fault::cancelled) next = count;
        const std::scoped_lock lock(mutex);
        if (!failure) failure = std::current_exception();
      }
    }
  };
  {
    std::vector<std::jthread> helpers;
    while (helpers.size() + 1 < std::min(count, kJobsAtOnce)) helpers.emplace_back(work);
    work();
  }
  if (failure) std::rethrow_exception(failure);
}

}  // namespace strew::dht
