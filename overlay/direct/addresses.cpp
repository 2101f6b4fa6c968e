#include "overlay/direct/addresses.h"

#include <algorithm>

#include "base/text.h"

namespace strew::direct {
namespace {

/// An owner who runs the node can make up the outside addresses, so the private ones must be
/// neighbours too.
bool is_in_same_home(const RingAnswer& answer, const dht::Endpoint& seen,
                     const dht::Endpoint& own) {
  const auto site = [](const dht::Endpoint& at) {
    return at.ip.view().substr(0, at.is_v6() ? 6 : 2);
  };
  return !seen.is_wildcard() && answer.outside.ip == seen.ip && answer.inside.port != 0 &&
         dht::scope_of(answer.inside) == dht::Scope::private_network &&
         site(answer.inside) == site(own);
}

}  // namespace

AddressRule::AddressRule(const LinkOptions& options) : allow_local_(options.allow_local) {
  for (const std::string& name : options.own_networks) {
    if (name == dht::kMainline) continue;
    std::ranges::copy(dht::resolve_networks({name}), std::back_inserter(own_nodes_));
  }
}

bool AddressRule::allows_node(const dht::Endpoint& node) const {
  const auto vouches = [&](const dht::Seed& own) {
    return own.at == node || dht::may_follow(own.at, node);
  };
  const bool is_open = allow_local_ || dht::scope_of(node) == dht::Scope::global;
  return (is_open && dht::may_follow(dht::kThisMachine, node)) ||
         std::ranges::any_of(own_nodes_, vouches);
}

std::vector<dht::Endpoint> AddressRule::host_addresses(const RingAnswer& answer,
                                                       const dht::Endpoint& node,
                                                       const dht::Endpoint& seen,
                                                       const dht::Endpoint& own) const {
  if (answer.outside.is_wildcard()) return {node};
  std::vector<dht::Endpoint> addresses;
  const auto add = [&](const dht::Endpoint& address, bool is_allowed = false) {
    // The node itself was allowed, so what is no more local than it is too.
    if ((is_allowed || dht::may_follow(allow_local_ ? dht::kThisMachine : node, address)) &&
        std::ranges::count(addresses, address) == 0) {
      addresses.push_back(address);
    }
  };
  add(answer.outside);
  // A router that takes random ports may still forward the host's own.
  add({answer.outside.ip, answer.inside.port});
  for (const uint16_t port : answer.mapped_ports) add({answer.outside.ip, port});
  add(answer.inside, is_in_same_home(answer, seen, own));
  return addresses;
}

dht::PeerOptions client_options(const std::vector<std::string>& networks, const AddressRule& rule) {
  dht::PeerOptions options{.is_hasty = true};
  for (const std::string& name : networks) {
    if (name == dht::kMainline) {
      options.join.push_back(name);
      continue;
    }
    for (const dht::Seed& seed : dht::resolve_networks({name})) {
      if (rule.allows_node(seed.at)) options.join.push_back(seed.at.text());
    }
  }
  if (options.join.empty()) throw dht::unreachable_error(networks);
  return options;
}

Error local_address_error(const std::string& what) {
  return {Fault::denied, what + " is at a private or local address", NextStep::allow_local};
}

std::vector<std::string> usable_networks(const LinkOptions& options) {
  const AddressRule rule(options);
  const auto is_allowed = [&](const dht::Seed& seed) { return rule.allows_node(seed.at); };
  std::vector<std::string> usable = options.own_networks;
  std::optional<std::string> refused;
  for (const std::string& name : options.networks) {
    if (std::ranges::count(usable, name) > 0) continue;
    dht::check_network_name(name);
    if (name == dht::kMainline || std::ranges::all_of(dht::resolve_networks({name}), is_allowed)) {
      usable.push_back(name);
    } else {
      refused = name;
    }
  }
  if (!usable.empty()) return usable;
  if (refused) throw local_address_error("the owner's network " + quote(*refused));
  throw Error(Fault::denied, "no network is named through which the owner could be reached",
              NextStep::join_network);
}

}  // namespace strew::direct
