#include "index/heads/push.h"

#include <algorithm>
#include <mutex>

#include "cloud/together.h"
#include "index/heads/ballast.h"
#include "index/roots/key_parts.h"

namespace strew {
namespace {

/// All that a delivery to one account needs, owned by its task.
struct Delivery {
  IndexState state;
  SealedHead head;
  std::set<BundleId> bundles;
  BundleFolder folder;
  /// Empty while the root is being replaced: parts of an older one are never delivered again.
  std::optional<Root> root;
  std::vector<AccountId> accounts;
  HeadListings listings;
  std::set<std::string> orphans;

  /// Returns what the account then holds in `heads/` and in `keys/`.
  std::pair<Listing, Listing> operator()(size_t position, Account& account,
                                         const Call& call) const {
    Listing heads = listings.contains(position) ? listings.at(position) : Listing();
    const std::string name = head.name.object_name();
    if (!holds(heads, name, head.object.size())) {
      const bool up_to_date = state.base && heads.contains(state.base->object_name());
      if (!up_to_date) give_part(accounts[position], account, call);
      give_bundles(up_to_date ? fresh_bundles() : lacking_bundles(account, call), account, call);
      put_essential(account, name, head.object, call);
      heads[name] = head.object.size();
    }
    Listing keys;
    run_together({[&](const Call& own) { keys = listing_of(account, "keys", own); },
                  [&](const Call& own) { remove_covered(heads, account, own); }},
                 call);
    return {std::move(heads), std::move(keys)};
  }

  /// The few small bundles of a small commit go at once. Large ones go in turn, to bound memory.
  void give_bundles(const std::set<BundleId>& ids, Account& account, const Call& call) const {
    std::vector<Errand> small;
    for (const BundleId& id : ids) {
      const Errand give = [this, id, &account](const Call& own) {
        put_essential(account, object_name(id), folder.read(id), own);
      };
      folder.size_of(id).value_or(0) <= kMiB ? small.push_back(give) : give(call);
    }
    run_together(small, call);
  }

  void give_part(const AccountId& id, Account& account, const Call& call) const {
    const std::optional<Bytes> part = root ? root->part_for(id) : std::nullopt;
    if (part && !holds_exactly(account, object_name(root->terms.id), *part, call) &&
        !holds_successor(account, id, root->terms, call)) {
      put_essential(account, object_name(root->terms.id), *part, call);
    }
  }

  std::set<BundleId> fresh_bundles() const {
    std::set<BundleId> ids(state.fresh.begin(), state.fresh.end());
    std::erase_if(ids, [this](const BundleId& id) { return !bundles.contains(id); });
    return ids;
  }

  std::set<BundleId> lacking_bundles(Account& account, const Call& call) const {
    const Listing listing = listing_of(account, "index", call);
    std::set<BundleId> ids = bundles;
    std::erase_if(ids, [&](const BundleId& id) {
      return holds(listing, object_name(id), folder.size_of(id).value_or(UINT64_MAX));
    });
    return ids;
  }

  void remove_covered(Listing& heads, Account& account, const Call& call) const {
    std::vector<Errand> removals;
    std::mutex mutex;
    for (const auto& [object, size] : heads) {
      const std::optional<HeadName> name = HeadName::parse(object);
      const bool covered = name && *name != head.name && state.snapshot.coverage.covers(*name);
      if (!covered && !orphans.contains(object)) continue;
      removals.emplace_back([&, object = object](const Call& own) {
        account.remove(object, own);
        const std::scoped_lock lock(mutex);
        heads.erase(object);
      });
    }
    try {
      run_together(removals, call);
    } catch (const Error&) {
      // A covered head does no harm, and the next commit tries again.
      return;
    }
  }
};

void mark_delivered(Index& index, const HeadName& name) {
  const File lock = index.lock_tree();
  IndexState state = index.state();
  // Another device's head may have been merged meanwhile; nothing can have been folded.
  const bool current = state.head && state.head->name == name;
  if (state.unsent_bytes > 0 || (current && !state.delivered)) {
    state.delivered = state.delivered || current;
    state.unsent_bytes = 0;
    Index::Transaction transaction(index);
    transaction.set_state(state);
    transaction.commit();
  }
  // After a merge, the bundles of the tree's parents are still wanted.
  if (!state.head) return;
  std::set<BundleId> used;
  index.with_refetch([&] { used = index.trees().bundles_of(state.snapshot.top); });
  index.trees().folder().keep_only(used);
}

}  // namespace

bool holds_exactly(Account& account, const std::string& name, ByteView bytes, const Call& call) {
  try {
    return account.get(name, bytes.size(), call) == bytes;
  } catch (const Error& error) {
    if (error.fault() != Fault::missing && error.fault() != Fault::corrupt) throw;
    return false;
  }
}

std::set<RootId> push(Index& index, const IndexState& state, AccountPool& pool, size_t needed,
                      HeadListings& listings, const std::set<std::string>& orphans) {
  Delivery delivery{state, state.head.value(), {},     index.trees().folder(), {},
                    {},    listings,           orphans};
  if (const Keyring ring = Keyring::load(index.home()); ring.roots.size() == 1)
    delivery.root = ring.newest();
  index.with_refetch([&] {
    delivery.bundles = index.trees().bundles_of(state.snapshot.top);
    delivery.folder.sizes_of(delivery.bundles);
  });
  for (const size_t position : pool.everyone())
    delivery.accounts.push_back(pool.member(position).id);

  auto answers = ask(pool, pool.reachable(), needed, AccountPool::Purpose::write, delivery);
  for (const auto& [position, error] : answers.errors) pool.note_failure(position, error);
  std::set<RootId> roots;
  for (auto& [position, held] : answers.values) {
    listings[position] = std::move(held.first);
    for (const auto& [name, size] : held.second) {
      if (const std::optional<RootId> id = root_named(name)) roots.insert(*id);
    }
  }
  if (answers.values.size() < needed) throw pool.too_few("committing", needed);
  mark_delivered(index, delivery.head.name);
  return roots;
}

}  // namespace strew
