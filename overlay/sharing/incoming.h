#pragma once

#include <optional>
#include <vector>

#include "base/file.h"
#include "overlay/search/sketch.h"
#include "overlay/sharing/polling.h"
#include "vault/api/path.h"
#include "vault/api/received.h"

// Learning of others' shares. What asks the network throws Fault::unreachable if it does not
// answer. Any thread may call these.
namespace strew {

/// The share's present entry. Both throw Fault::missing if it is not, or no longer, shared.
ShareEntry resolve(Vault& vault, Network& network, const FriendsReference& reference,
                   const ReceiveOptions& options);
ShareEntry resolve(Network& network, const PublicReference& reference);

/// Throws Fault::corrupt unless the share has the name, type and size that were shown for it.
void check_as_announced(const ReceivedShare& share, const ShareEntry& entry);

struct Found {
  PublicReference reference;
  Card card;
  /// As in dht::Hit.
  size_t words_matched = 0;
  size_t distance = 0;
  double likeness = 0;
  bool looks_alike = false;
};

/// The best `most`, best first. Postings that are not of a share, or say another name, type or size
/// than its entry does, are warned about and left out.
std::vector<Found> find_by_words(Network& network, std::string_view query, size_t most,
                                 Reporter& reporter);
std::vector<Found> find_alike(Network& network, const std::vector<dht::Sketch>& sketches,
                              size_t most, Reporter& reporter);

}  // namespace strew
