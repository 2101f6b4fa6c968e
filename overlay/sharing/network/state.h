#pragma once

#include <optional>
#include <string>
#include <vector>

#include "overlay/sharing/network/network.h"

// What the commands and the page say about networks.
namespace strew {

/// What a user is told before joining dht::kMainline.
inline constexpr const char* kPublicNetworkTerms =
    "The public network is BitTorrent's DHT, which strangers run. They see your IP address, when "
    "you are online, and what you search for, and can guess whom you share with. Anyone can find "
    "and fetch your public shares, also earlier ones, and see your id beside them. Your other "
    "files, and what you share with friends or by link, stay private. While strew serves, it also "
    "answers strangers and keeps and relays some data for them. Your internet provider sees "
    "BitTorrent traffic.";

/// And before being on it and on another at once.
inline constexpr const char* kMergingTerms =
    "While strew serves on both the public network and a group's own, it makes the group's a part "
    "of the public one, and leaving does not undo that. Strangers can then find the public shares "
    "of all its members, and reach their nodes. To keep the two apart, use a vault for each.";

/// And before being on several others.
inline constexpr const char* kUnitingTerms =
    "If this vault's networks are those of different groups, strew unites them while it serves, "
    "and each group can then find the other's public shares.";

/// Those of the above that apply to a vault which joins `names`, or has just joined them.
std::vector<std::string> joining_terms(const Vault& vault, const std::vector<std::string>& names);

/// Asks each of them, and after ten seconds makes do with the answers so far, whatever holds it up.
std::vector<dht::NetworkState> probe_networks(const Vault& vault,
                                              const std::vector<std::string>& names);

/// Says so, with a next step, if it is silent or has no strew node.
Pending trouble_of(const dht::NetworkState& state);

/// Whether a stranger has reached this device on that network. Empty unless it serves there now.
std::optional<bool> is_device_reachable(const Vault& vault, const std::string& network);

/// A vault publishes on all its networks as one.
struct Waiting {
  /// Shares, and ends of shares, of which the network may not have the latest word.
  size_t pending = 0;
  /// See RenewalOutlook.
  size_t due = 0;
  size_t publications = 0;
};

/// Touches only the home.
Waiting waiting_for_network(const Vault& vault, const Network& network);

}  // namespace strew
