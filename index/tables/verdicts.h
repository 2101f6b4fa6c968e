#pragma once

#include <functional>
#include <optional>
#include <set>

#include "index/index.h"

// The tables of clean-up: what is condemned, in which round, and which rounds each device has
// agreed to. docs/format.md gives the rules that make deleting safe.
namespace strew {

using RoundId = Id<struct RoundTag>;

/// What a verdict is about. The letter follows the table's in the key, and the thing's id that.
enum class Subject : char { bundle = 'b', content = 'c', pack = 'p', round = 'r', shard = 's' };

struct Verdict {
  /// Nil if the thing was condemned once and turned out to be in use. Its chunks are not reused.
  RoundId round;
  /// For a content, how many versions named it.
  uint64_t count = 0;

  bool condemns() const { return !round.is_nil(); }
};

void put_verdict(Index::Transaction& transaction, Subject subject, ByteView id,
                 const Verdict& verdict);
void remove_verdict(Index::Transaction& transaction, Subject subject, ByteView id);
std::optional<Verdict> verdict_on(Index& index, Subject subject, ByteView id);
void for_each_verdict(Index& index, Subject subject,
                      const std::function<void(ByteView id, const Verdict&)>& visit);

std::set<RoundId> open_rounds(Index& index);
std::set<BundleId> condemned_bundles(Index& index);

/// A device agrees to a round once all that it relied on before seeing it is in its head.
void put_agreement(Index::Transaction& transaction, const DeviceId& device,
                   const std::set<RoundId>& rounds);
std::set<RoundId> agreement_of(Index& index, const DeviceId& device);

}  // namespace strew
