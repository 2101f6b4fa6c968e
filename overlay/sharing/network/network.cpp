#include "overlay/sharing/network/network.h"

#include "base/record.h"
#include "overlay/sharing/contacts.h"

namespace strew {
namespace {

constexpr uint64_t kKnownNetworksVersion = 1;
constexpr std::string_view kKnownNetworksNote = "networks";
constexpr std::chrono::hours kNotingPeriod{1};

}  // namespace

KnownNetworks KnownNetworks::decode(ByteView record) {
  KnownNetworks known;
  try {
    RecordReader in(record);
    if (in.number() != kKnownNetworksVersion) return {};
    for (RecordReader list = in.record(); !list.at_end();) {
      const std::string name(list.bytes());
      known.nodes[name] = list.bytes();
    }
    if (in.at_end()) return known;
    std::vector<std::string>& reached_on = known.reached_on.emplace();
    for (RecordReader list = in.record(); !list.at_end();) reached_on.emplace_back(list.bytes());
  } catch (const Error&) {
    return {};
  }
  return known;
}

Bytes KnownNetworks::encode() const {
  RecordWriter list;
  for (const auto& [name, remembered] : nodes) list.bytes(name).bytes(remembered);
  RecordWriter out;
  out.number(kKnownNetworksVersion).bytes(list.finish());
  if (!reached_on) return out.finish();
  RecordWriter names;
  for (const std::string& name : *reached_on) names.bytes(name);
  return out.bytes(names.finish()).finish();
}

KnownNetworks KnownNetworks::load(const HomeNotes& home) {
  const std::optional<Bytes> record = home.load(kKnownNetworksNote);
  return record ? decode(*record) : KnownNetworks();
}

void KnownNetworks::forget(const HomeNotes& home, const std::string& network) {
  const File lock = home.lock(kKnownNetworksNote);
  KnownNetworks known = load(home);
  if (known.nodes.erase(network) > 0) home.store(kKnownNetworksNote, known.encode());
}

Network::Network(const Vault& vault)
    : Network({.join = list_networks(vault), .clock = &vault.environment().clock}, false,
              HomeNotes(vault)) {}

Network::~Network() {
  if (home_ && (peer_ || !noted_.empty())) save(std::nullopt);
}

dht::Peer& Network::start_peer(bool is_possible) {
  const std::scoped_lock lock(mutex_);
  if (stopped_) throw Error(Fault::cancelled, "the peer has stopped");
  if (!is_possible) {
    throw Error(
        Fault::conflict, "this vault uses no network, so nobody can be reached",
        Advice(NextStep::join_network)
            .then("A link needs none. Nor does a friend by invitation, if whoever shares has an "
                  "account with read access when they invite or accept."));
  }
  if (peer_) return *peer_;
  dht::PeerOptions options = options_;
  if (home_) options.remembered = KnownNetworks::load(*home_).nodes;
  peer_ = std::make_unique<dht::Peer>(options);
  return *peer_;
}

uint64_t Network::bytes_published() {
  const std::scoped_lock lock(mutex_);
  return peer_ ? peer_->bytes_published() : 0;
}

std::vector<dht::NetworkState> Network::states() {
  const std::scoped_lock lock(mutex_);
  return peer_ ? peer_->states() : silent_states(names());
}

uint64_t Network::count_shortfalls() {
  const std::scoped_lock lock(mutex_);
  if (std::optional<Error> shortfall = peer_ ? peer_->take_shortfall() : std::nullopt) {
    ++shortfalls_;
    last_shortfall_ = std::move(shortfall);
  }
  return shortfalls_;
}

std::optional<Error> Network::shortfall_in(const std::function<void()>& work) {
  const uint64_t before = count_shortfalls();
  work();
  if (count_shortfalls() == before) return std::nullopt;
  const std::scoped_lock lock(mutex_);
  return last_shortfall_;
}

std::optional<Error> Network::call_roll() {
  return shortfall_in([this] { peer().wait_until_joined(); });
}

void Network::note_in_home() {
  if (!home_ || names().empty()) return;
  std::vector<std::string> reached_on;
  RecordWriter news;
  for (const dht::NetworkState& state : states()) {
    if (state.is_reachable) reached_on.push_back(state.name);
    news.number(state.is_reachable ? 1 : 0).number(state.strew_nodes > 0 ? 1 : 0);
  }
  const std::scoped_lock lock(mutex_);
  const Instant now = options_.clock->instant();
  if (std::exchange(noted_, news.finish()) == news.finish() && now < noted_at_ + kNotingPeriod)
    return;
  noted_at_ = now;
  save(std::move(reached_on));
}

void Network::save(std::optional<std::vector<std::string>> reached_on) {
  try {
    const File lock = home_->lock(kKnownNetworksNote);
    const KnownNetworks before = KnownNetworks::load(*home_);
    // A command leaves alone what a server that runs beside it has said.
    if (!options_.full) reached_on = before.reached_on;
    const KnownNetworks after{peer_ ? peer_->remembered() : before.nodes, std::move(reached_on)};
    if (after != before) home_->store(kKnownNetworksNote, after.encode());
  } catch (const std::exception&) {
    return;
  }
}

void Network::stop() {
  const std::scoped_lock lock(mutex_);
  stopped_ = true;
  if (peer_) peer_->stop();
}

std::vector<dht::NetworkState> silent_states(const std::vector<std::string>& names) {
  std::vector<dht::NetworkState> states;
  states.reserve(names.size());
  for (const std::string& name : names) states.push_back({name});
  return states;
}

}  // namespace strew
