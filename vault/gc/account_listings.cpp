#include "vault/gc/account_listings.h"

namespace strew {
namespace {

template <typename IdType>
std::optional<IdType> id_named(const std::string& name) {
  const std::optional<IdType> id = IdType::parse_hex(name.substr(name.rfind('/') + 1));
  return id && object_name(*id) == name ? id : std::nullopt;
}

}  // namespace

AccountListings::AccountListings(Connections& connections) : connections_(connections) {
  AccountPool& pool = connections.pool();
  auto answers = ask(pool, pool.reachable(), connections.needed(), AccountPool::Purpose::write,
                     [](size_t /*position*/, Account& account, const Call& call) {
                       Listing listing = listing_of(account, "data", call);
                       listing.merge(listing_of(account, "index", call));
                       return listing;
                     });
  for (const auto& [position, error] : answers.errors) pool.note_failure(position, error);
  listings_ = std::move(answers.values);
  for (const auto& [position, listing] : listings_) {
    for (const auto& [name, size] : listing) {
      if (const auto shard = id_named<ShardId>(name)) shards[*shard] += size;
      if (const auto bundle = id_named<BundleId>(name)) bundles[*bundle] += size;
    }
  }
}

AccountListings::Freed AccountListings::remove(const std::set<ShardId>& dead_shards,
                                               const std::set<BundleId>& dead_bundles,
                                               const std::set<size_t>& positions) {
  std::map<size_t, Listing> doomed;
  std::vector<size_t> asked;
  for (const auto& [position, listing] : listings_) {
    for (const auto& [name, size] : listing) {
      const auto shard = id_named<ShardId>(name);
      const auto bundle = positions.contains(position) ? id_named<BundleId>(name) : std::nullopt;
      if ((shard && dead_shards.contains(*shard)) || (bundle && dead_bundles.contains(*bundle))) {
        doomed[position][name] = size;
      }
    }
    if (doomed.contains(position)) asked.push_back(position);
  }
  AccountPool& pool = connections_.pool();
  const auto answers = ask(pool, asked, 0, AccountPool::Purpose::write,
                           [doomed](size_t position, Account& account, const Call& call) {
                             Freed freed;
                             for (const auto& [name, size] : doomed.at(position)) {
                               account.remove(name, call);
                               if (call.pulse != nullptr) ++*call.pulse;
                               freed = {freed.objects + 1, freed.bytes + size};
                             }
                             return freed;
                           });
  for (const auto& [position, error] : answers.errors) pool.note_failure(position, error);
  Freed total;
  for (const auto& [position, freed] : answers.values)
    total = {total.objects + freed.objects, total.bytes + freed.bytes};
  return total;
}

}  // namespace strew
