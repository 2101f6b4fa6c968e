#include "overlay/dht/peer.h"

#include <algorithm>
#include <bit>
#include <thread>

#include "base/text.h"
#include "overlay/dht/lookup.h"
#include "overlay/dht/responder.h"

namespace strew::dht {
namespace {

using namespace std::chrono_literals;

constexpr auto kRetryPeriod = 10s;
/// Short, since a bootstrap node that was restarted learns of its peers in no other way.
constexpr auto kGreetingPeriod = 1min;
constexpr auto kRefreshPeriod = 15min;
constexpr size_t kMostBuckets = 24;

/// The address from which most of the networks can be reached: loopback only if all are.
std::optional<Endpoint> address_toward(const std::vector<std::string>& networks) {
  std::vector<Endpoint> found;
  for (const Seed& seed : resolve_networks(networks)) {
    if (const auto local = local_address_toward(seed.at)) found.push_back(*local);
  }
  if (found.empty()) return std::nullopt;
  return std::ranges::min(found, {}, &Endpoint::is_loopback);
}

/// The addresses to listen on. The peer's own queries leave from the first.
std::vector<Endpoint> listen_addresses(const PeerOptions& options) {
  if (options.join.empty() && (options.listen.empty() || !options.full)) {
    throw Error(Fault::invalid, "no network is named", NextStep::join_network);
  }
  if (options.listen.empty()) {
    if (const auto local = address_toward(options.join)) return {*local};
    throw unreachable_error(options.join);
  }
  const std::vector<Endpoint> named = resolve(parse_host_port(options.listen));
  std::vector<Endpoint> addresses;
  if (!named.empty() && !named.front().is_wildcard()) return {named.front()};
  if (!named.empty()) addresses = local_addresses();
  if (addresses.empty()) {
    throw Error(Fault::invalid, "cannot listen on " + quote(options.listen),
                "Choose an address of this machine.");
  }
  const std::optional<Endpoint> toward = address_toward(options.join);
  std::ranges::stable_partition(addresses, [&](const Endpoint& each) { return each == toward; });
  for (Endpoint& address : addresses) address.port = named.front().port;
  return addresses;
}

/// A libtorrent node has one address, so a wildcard becomes several nodes with one store.
std::vector<std::unique_ptr<Transport>> open_transports(const PeerOptions& options,
                                                        Responder* responder) {
  std::vector<std::unique_ptr<Transport>> transports;
  for (Endpoint address : listen_addresses(options)) {
    if (!transports.empty()) address.port = transports.front()->address().port;
    const bool maps_port = options.map_port && transports.empty() && !address.is_loopback();
    transports.push_back(std::make_unique<Transport>(address, responder, maps_port));
  }
  return transports;
}

size_t shared_bits(const NodeId& a, const NodeId& b) {
  return std::countl_zero(from_big_endian(distance(a, b).view()));
}

NodeId with_bit_flipped(NodeId id, size_t bit) {
  char& byte = id.writable()[bit / 8];
  byte = static_cast<char>(byte ^ (0x80 >> (bit % 8)));
  return id;
}

}  // namespace

void check_network_name(std::string_view name) {
  if (name != kMainline && parse_host_port(name).port == 0) {
    throw Error(Fault::invalid, quote(name) + " names no port to join",
                "Use the address that the node printed when it started.");
  }
}

struct Peer::Parts {
  explicit Parts(PeerOptions given)
      : options(std::move(given)),
        responder(options.full ? std::make_unique<Responder>(options) : nullptr),
        transports(open_transports(options, responder.get())),
        router(*transports.front(), options) {
    if (!options.full) return;
    upkeep = std::jthread([this] { keep_up(); });
    responder->rings().start([this](uint32_t ip) -> Transport& { return transport_at(ip); });
  }
  ~Parts() {
    router.stop();
    if (responder) responder->rings().stop();
  }

  Transport& transport_at(uint32_t ip) const {
    for (const auto& transport : transports) {
      if (transport->address().ip == ip) return *transport;
    }
    return *transports.front();
  }

  /// Makes this node known to those near its id and, if `everywhere`, to some at each distance.
  void greet(bool everywhere) {
    const Query greeting{"find_node", Fields().set(kGreetingField, 1)};
    const Endpoint& own = transports.front()->address();
    // libtorrent changes the id when it learns of a new public address.
    const std::optional<Fields> self = router.ask({{own, {"ping"}}}).front();
    if (!self) throw unreachable_error({own.text()});
    const NodeId id = *self->id<NodeId>("id");
    const std::vector<Witness> near = look_up(router, id, greeting);
    if (!everywhere || near.size() <= kReplicas) return;
    const size_t buckets = std::min(shared_bits(id, near[kReplicas].contact.id) + 1, kMostBuckets);
    for (size_t bit = 0; bit < buckets; ++bit) look_up(router, with_bit_flipped(id, bit), greeting);
  }

  void join_once() {
    const std::scoped_lock lock(joining);
    if (!has_joined) greet(true);
    has_joined = true;
  }

  void keep_up() {
    const std::stop_token stop = router.stop_token();
    Reporter* const reporter = options.reporter;
    auto refreshed = Steady::now();
    for (bool is_lost = false; !stop.stop_requested();) {
      try {
        const bool is_due = is_lost || Steady::now() > refreshed + kRefreshPeriod;
        if (is_due) router.forget_seeds();
        has_joined ? greet(is_due) : join_once();
        if (is_due) refreshed = Steady::now();
        if (is_lost && reporter != nullptr) reporter->notice("The network answers again.");
        is_lost = false;
      } catch (const std::exception&) {
        if (!is_lost && reporter != nullptr && !stop.stop_requested()) {
          reporter->warn(current_error());
        }
        is_lost = true;
      }
      system_clock().sleep(is_lost ? kRetryPeriod : kGreetingPeriod, stop);
    }
  }

  const PeerOptions options;
  const std::unique_ptr<Responder> responder;
  const std::vector<std::unique_ptr<Transport>> transports;
  Router router;
  std::mutex joining;
  std::atomic<bool> has_joined = false;
  std::jthread upkeep;
};

Peer::Peer(const PeerOptions& options) {
  for (const std::string& name : options.join) check_network_name(name);
  parts_ = std::make_unique<Parts>(options);
}

Peer::~Peer() = default;

std::string Peer::address() const { return parts_->transports.front()->address().text(); }

void Peer::wait_until_joined() {
  look_up(parts_->router, random_id<NodeId>(), {"find_node"});
  if (parts_->responder) parts_->join_once();
}

std::optional<Error> Peer::take_shortfall() { return parts_->router.take_shortfall(); }

void Peer::stop() { parts_->router.stop(); }

uint64_t Peer::bytes_published() const { return parts_->router.published(); }

uint64_t Peer::bytes_sent() const {
  uint64_t bytes = 0;
  for (const auto& transport : parts_->transports) bytes += transport->bytes_sent();
  return bytes;
}

std::vector<NetworkState> Peer::states() const {
  const size_t nodes = parts_->router.contacts().size();
  std::vector<NetworkState> states;
  for (const std::string& name : options().join) states.push_back({name, nodes > 0, nodes, nodes});
  return states;
}

std::vector<NetworkState> Peer::probe() {
  try {
    wait_until_joined();
  } catch (const Error& error) {
    if (error.fault() != Fault::unreachable) throw;
  }
  return states();
}

RememberedNodes Peer::remembered() const { return options().remembered; }

Router& Peer::router() { return parts_->router; }

std::unique_ptr<Router> Peer::make_router() {
  return std::make_unique<Router>(transport(), parts_->options);
}

Transport& Peer::transport(uint32_t local_ip) { return parts_->transport_at(local_ip); }

Rings& Peer::rings() {
  if (!parts_->responder) throw Error(Fault::invalid, "only a full peer can be rung");
  return parts_->responder->rings();
}

const PeerOptions& Peer::options() const { return parts_->options; }

}  // namespace strew::dht
