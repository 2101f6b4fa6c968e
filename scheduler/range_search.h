#pragma once

#include <vector>

#include "scheduler/pack_reader.h"
#include "scheduler/shard_fetcher.h"

namespace strew {

/// The work of `PackReader::read_until_accepted`, with a fetcher that has fetched nothing yet.
/// On return the shards that are proven wrong are condemned. Throws the fetcher's `failure`.
void search_range(ShardFetcher& fetcher, const PackLayout& layout, const std::vector<Piece>& pieces,
                  const PackReader::Judge& judge);

}  // namespace strew
