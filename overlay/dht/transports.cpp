#include "overlay/dht/transports.h"

#include <algorithm>

#include "base/text.h"

namespace strew::dht {
namespace {

using namespace std::chrono_literals;

constexpr auto kAddressCheckPeriod = 1s;
/// The steady clock stands still while the machine sleeps, and the time of day does not.
constexpr auto kShortestSleep = 5s;
constexpr std::chrono::seconds kLongestOpeningPause = 64s;

std::vector<Endpoint> listen_addresses(const PeerOptions& options) {
  std::vector<Endpoint> named =
      resolve(parse_host_port(options.listen.empty() ? "[::]:0" : options.listen));
  if (named.empty()) {
    throw Error(Fault::invalid, "cannot listen on " + quote(options.listen),
                "Choose an address of this machine.");
  }
  return named;
}

std::filesystem::path ids_file(const PeerOptions& options) {
  return options.ids.empty() && !options.state.empty() ? options.state / "ids" : options.ids;
}

}  // namespace

template <typename Test>
std::shared_ptr<Transport> Transports::first_where(Test test) const {
  const std::scoped_lock lock(mutex_);
  for (const Entry& entry : entries_) {
    if (!entry.is_gone && test(entry.transport->address())) return entry.transport;
  }
  return nullptr;
}

Transports::Transports(const PeerOptions& options, Service* service,
                       const std::vector<std::vector<Endpoint>>& networks)
    : options_(options),
      service_(service),
      ids_(ids_file(options), options.reporter),
      listen_(listen_addresses(options)),
      port_(listen_.front().port != 0 ? listen_.front().port : ids_.last_port()) {
  std::vector<Endpoint> destinations;
  for (const std::vector<Endpoint>& addresses : networks) {
    families_.note_network(addresses);
    destinations.insert(destinations.end(), addresses.begin(), addresses.end());
  }
  const bool follows = options.full && listen_.front().is_wildcard();
  const auto known = follows ? local_addresses(listen_.front().ip) : std::vector<LocalAddress>();
  try {
    open_first(destinations);
  } catch (const std::exception&) {
    close();
    throw;
  }
  if (!follows) return;
  follower_ =
      std::jthread([this, known](const std::stop_token& stop) { keep_following(known, stop); });
}

Transports::~Transports() { close(); }

void Transports::close() {
  follower_ = {};
  // They close after the lock is released: until then their threads may look for each other.
  std::vector<Entry> entries;
  const std::scoped_lock lock(mutex_);
  entries.swap(entries_);
}

void Transports::open_first(const std::vector<Endpoint>& destinations) {
  std::vector<LocalAddress> wanted;
  if (listen_.front().is_wildcard()) {
    wanted = local_addresses(listen_.front().ip);
    std::vector<std::optional<Address>> sources(destinations.size());
    std::ranges::transform(destinations, sources.begin(), local_address_toward);
    const auto others = std::ranges::stable_partition(
        wanted, [&](const LocalAddress& each) { return std::ranges::count(sources, each.ip) > 0; });
    if (options_.listen.empty()) wanted.erase(others.begin(), others.end());
  } else {
    for (const Endpoint& each : listen_) wanted.push_back({each.ip});
  }
  for (const LocalAddress& local : wanted) {
    try {
      if (!at(local.ip)) open(local);
    } catch (const Error& error) {
      // A port that somebody else has, at whichever address, is the user's to sort out.
      if (local == wanted.front() || error.fault() == Fault::exists) throw;
    }
  }
  if (!options_.listen.empty() && port_ == 0) {
    throw Error(Fault::invalid, "cannot find a free port, as this machine has no address",
                "Name a port to listen on.");
  }
}

void Transports::open(const LocalAddress& local) {
  const auto open_at = [&](uint16_t port) {
    const bool maps_port = options_.map_port && !local.ip.is_v6() && !local.ip.is_loopback();
    return std::make_shared<Transport>(Endpoint{local.ip, port},
                                       service_ != nullptr ? static_cast<Service*>(this) : nullptr,
                                       maps_port, &ids_);
  };
  std::shared_ptr<Transport> transport;
  try {
    transport = open_at(port_);
  } catch (const Error&) {
    // Others know the port if the user chose it, or has been told it.
    const bool is_known = listen_.front().port != 0 || (!options_.listen.empty() && changes_ > 0);
    if (is_known || port_ == 0) throw;
    transport = open_at(0);
  }
  port_ = transport->address().port;
  if (const std::scoped_lock lock(mutex_); true) entries_.push_back({transport, local.interface});
  note_change();
}

void Transports::try_to_open(const LocalAddress& local) {
  const std::scoped_lock lock(opening_);
  if (at(local.ip) || real_time() < failures_[local.ip].retry_at) return;
  try {
    open(local);
    failures_.erase(local.ip);
  } catch (const std::exception&) {
    Failure& failure = failures_[local.ip];
    // The first failure may be that of an address which has just gone again.
    if (failure.pause == 1s && options_.reporter != nullptr)
      options_.reporter->warn(current_error());
    failure.pause = std::clamp(2 * failure.pause, 1s, kLongestOpeningPause);
    failure.retry_at = real_time() + failure.pause;
  }
}

std::shared_ptr<Transport> Transports::toward(const Endpoint& remote) {
  if (!listen_.front().is_wildcard()) {
    return first_where([&](const Endpoint& own) {
      return own.is_v6() == remote.is_v6() && (remote.is_loopback() || !own.is_loopback());
    });
  }
  if (remote.is_v6() && !listen_.front().is_v6()) return nullptr;
  const std::optional<Address> source = local_address_toward(remote);
  if (!source) return nullptr;
  if (std::shared_ptr<Transport> transport = at(*source)) return transport;
  for (const LocalAddress& local : local_addresses(listen_.front().ip)) {
    if (local.ip == *source) try_to_open(local);
  }
  return at(*source);
}

std::shared_ptr<Transport> Transports::at(const Address& local) const {
  return first_where([&](const Endpoint& own) { return own.ip == local; });
}

void Transports::send(const Endpoint& to, const Query& query, Transport::Callback callback) {
  const std::shared_ptr<Transport> transport = toward(to);
  if (!transport) return callback(std::nullopt);
  if (is_own(to)) return transport->send(to, query, std::move(callback));
  // The query leaves all the same, since an answer brings its family back.
  if (!families_.may_answer(to, real_time())) std::exchange(callback, nullptr)(std::nullopt);
  transport->send(to, query,
                  [this, to, callback = std::move(callback)](std::optional<Fields> results) {
                    if (results) families_.note_heard(to);
                    if (callback) callback(std::move(results));
                  });
}

std::vector<NodeIdentity> Transports::identities() const {
  const std::scoped_lock lock(mutex_);
  std::vector<NodeIdentity> all;
  for (const Entry& entry : entries_) {
    if (!entry.is_gone) all.push_back(entry.transport->identity());
  }
  return all;
}

bool Transports::is_own(const Endpoint& endpoint) const {
  return first_where([&](const Endpoint& own) { return own == endpoint; }) != nullptr;
}

Endpoint Transports::address() const {
  const std::vector<NodeIdentity> all = identities();
  return all.empty() ? Endpoint{listen_.front().ip, port_} : all.front().at;
}

bool Transports::is_reachable_from(const Endpoint& remote) {
  const std::shared_ptr<Transport> transport = service_ != nullptr ? toward(remote) : nullptr;
  return transport && transport->reach() == Reach::open;
}

uint64_t Transports::bytes_sent() {
  const std::scoped_lock none_closes(opening_);
  std::unique_lock lock(mutex_);
  const std::vector<Entry> entries = entries_;
  lock.unlock();
  uint64_t bytes = sent_by_closed_;
  for (const Entry& entry : entries) bytes += entry.transport->bytes_sent();
  return bytes;
}

void Transports::wait_for_change(uint64_t known, std::chrono::milliseconds most,
                                 const std::stop_token& stop) {
  std::unique_lock lock(mutex_);
  changed_.wait_for(lock, stop, most, [&] { return changes_ != known; });
}

void Transports::note_change() {
  const std::scoped_lock lock(mutex_);
  ++changes_;
  changed_.notify_all();
}

void Transports::keep_following(std::vector<LocalAddress> known, const std::stop_token& stop) {
  const auto time_asleep = [] {
    return std::chrono::system_clock::now().time_since_epoch() - real_time().time_since_epoch();
  };
  for (auto slept = time_asleep(); !stop.stop_requested();
       system_clock().sleep(kAddressCheckPeriod, stop)) {
    std::unique_lock lock(opening_);
    const std::vector<LocalAddress> present = local_addresses(listen_.front().ip);
    retire(present);
    if (present != known) failures_.clear();
    lock.unlock();
    if (!options_.listen.empty()) {
      for (const LocalAddress& local : present) try_to_open(local);
    }
    const auto slept_before = std::exchange(slept, time_asleep());
    if (std::exchange(known, present) != present || slept > slept_before + kShortestSleep) {
      families_.forget_answers();
      note_change();
    }
  }
}

void Transports::retire(const std::vector<LocalAddress>& present) {
  // A transport waits for its threads when it closes, and they may be waiting for the lock.
  std::vector<std::shared_ptr<Transport>> closing;
  std::unique_lock lock(mutex_);
  for (Entry& entry : entries_) {
    // libtorrent binds its sockets to the interface too.
    entry.is_gone = std::ranges::none_of(present, [&](const LocalAddress& each) {
      return each.ip == entry.transport->address().ip && each.interface == entry.interface;
    });
    if (entry.is_gone && entry.transport.use_count() == 1) {
      closing.push_back(std::move(entry.transport));
    }
  }
  std::erase_if(entries_, [](const Entry& entry) { return !entry.transport; });
  lock.unlock();
  for (const auto& transport : closing) sent_by_closed_ += transport->bytes_sent();
}

/// A libtorrent node names only nodes of its own family. A peer that others are meant to join adds
/// itself in the other, so that one address of it leads into both DHTs.
Service::Answer Transports::answer(const Query& query, const Endpoint& from) {
  if (!is_own(from)) families_.note_heard(from);
  Answer answer = service_->answer(query, from);
  const bool names_nodes = !answer.complete || query.arguments.number(kStrewOnlyField);
  if (options_.listen.empty() || !names_nodes || !query.arguments.number(kNonceField) ||
      !query.arguments.id<NodeId>("target")) {
    return answer;
  }
  for (const NodeIdentity& own : identities()) {
    if (own.at.is_v6() == from.is_v6() || own.at.is_loopback() != from.is_loopback() ||
        !may_follow(from, own.at)) {
      continue;
    }
    answer.fields.set(nodes_field(own.at.is_v6()), Bytes(own.id.view()) + own.at.pack());
    break;
  }
  return answer;
}

std::optional<Item> Transports::find_item(const NodeId& target) {
  return service_->find_item(target);
}

void Transports::keep_item(const Item& item, const Endpoint& from) {
  service_->keep_item(item, from);
}

}  // namespace strew::dht
