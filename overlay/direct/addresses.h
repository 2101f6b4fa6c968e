#pragma once

#include <vector>

#include "overlay/dht/peer.h"
#include "overlay/dht/router.h"
#include "overlay/direct/link.h"
#include "overlay/direct/messages.h"

namespace strew::direct {

/// Which addresses a caller may contact on a stranger's word.
class AddressRule {
 public:
  /// Looks up the names of the user's own networks.
  explicit AddressRule(const LinkOptions& options);

  /// Of a node that a link or a presence names.
  bool allows_node(const dht::Endpoint& node) const;

  /// Where to try the host, by its answer through `node`, which sees this caller at `seen`. The
  /// caller sees itself at `own`.
  std::vector<dht::Endpoint> host_addresses(const RingAnswer& answer, const dht::Endpoint& node,
                                            const dht::Endpoint& seen,
                                            const dht::Endpoint& own) const;

 private:
  const bool allow_local_;
  std::vector<dht::Seed> own_nodes_;
};

/// For a peer that joins those nodes of `networks` that the rule allows. It is given addresses,
/// since a name could lead elsewhere when it is looked up again. Throws Fault::unreachable for
/// none.
dht::PeerOptions client_options(const std::vector<std::string>& networks, const AddressRule& rule);

/// The error for `what`, which is at an address that is not allowed.
Error local_address_error(const std::string& what);

}  // namespace strew::direct
