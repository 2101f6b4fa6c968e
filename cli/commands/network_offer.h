#pragma once

#include "cli/session.h"
#include "overlay/sharing/outgoing.h"

// Offering the public network to someone who has none, with what joining it reveals. Only a person
// at a terminal is asked, and only their yes joins it. A script gets the same words as advice.
namespace strew::cli {

/// Does nothing unless the vault has no network, and the share needs one or would reach further
/// with one. If it can do without, a refusal is remembered.
void offer_network_to_share(Session& session, Vault& vault, const ShareRequest& request);

/// As `choose_network`. With no vault that could remember it, a yes holds for this search only.
std::unique_ptr<Network> choose_network_to_search(Session& session,
                                                  const std::vector<std::string>& names,
                                                  Vault*& vault);

}  // namespace strew::cli
