#include "index/heads/pull.h"

#include <algorithm>

#include "base/text.h"
#include "cloud/together.h"
#include "index/heads/fetch.h"
#include "index/heads/marker.h"
#include "index/roots/key_parts.h"

namespace strew {
namespace {

/// Heads vanish while they are being read, when their device commits again.
constexpr int kMostRounds = 4;
/// An account that offers more bad heads than this is not asked for the rest.
constexpr size_t kMostBadHeads = 16;
/// With more heads than this that are far behind, the accounts merely fail to delete.
constexpr size_t kMostOutrunHeads = 4;
/// The home's note of those that it has read.
constexpr std::string_view kOutrunName = "outrun heads";

using Holders = std::map<HeadName, std::vector<size_t>>;

Holders holders_in(const HeadListings& listings) {
  Holders heads;
  for (const auto& [position, listing] : listings) {
    for (const auto& [object, size] : listing) {
      if (const std::optional<HeadName> name = HeadName::parse(object))
        heads[*name].push_back(position);
    }
  }
  return heads;
}

HeadListings list_heads(AccountPool& pool, const std::vector<size_t>& positions,
                        const VaultId& vault, size_t needed, Wait wait) {
  // A login that is refused is sent only once, where that was likely or nobody is in a hurry.
  std::set<size_t> in_order;
  for (const size_t position : positions) {
    if (wait != Wait::briefly || pool.health(position) == Health::denied) in_order.insert(position);
  }
  auto answers =
      ask(pool, positions, needed,
          wait == Wait::briefly ? AccountPool::Purpose::question : AccountPool::Purpose::upkeep,
          [check = marker_check(pool, vault), in_order](size_t position, Account& account,
                                                        const Call& call) {
            if (in_order.contains(position)) {
              check(position, account, call);
              return listing_of(account, "heads", call);
            }
            // The listing counts only if the marker is right.
            Listing heads;
            run_together({[&](const Call& own) { check(position, account, own); },
                          [&](const Call& own) { heads = listing_of(account, "heads", own); }},
                         call);
            return heads;
          });
  for (const auto& [position, error] : answers.errors) pool.note_failure(position, error);
  for (const auto& [position, listing] : answers.values) {
    if (pool.health(position) != Health::full) pool.note_recovery(position);
  }
  return std::move(answers.values);
}

struct OpenHead {
  SealedHead sealed;
  Snapshot snapshot;
  size_t holders = 0;
  /// The root that opened it.
  RootTerms root;
};

/// One attempt at merging what the listings show.
class Round {
 public:
  Round(Index& index, AccountPool& pool, size_t needed, Passphrase& passphrase, Reporter& reporter)
      : index_(index),
        pool_(pool),
        needed_(needed),
        passphrase_(passphrase),
        reporter_(reporter),
        fetcher_(pool, index.home(), reporter) {}

  void run(const HeadListings& listings, const MergeHooks& hooks) {
    if (uncovered(listings).empty()) return;
    const File lock = index_.lock_tree();
    std::vector<OpenHead> heads;
    std::map<HeadName, Error> refused;
    for (const auto& [name, holders] : uncovered(listings)) {
      try {
        open(name, holders, heads);
      } catch (const Error& error) {
        if (error.fault() != Fault::wrong_passphrase) throw;
        refused.emplace(name, error);
      }
    }
    // The newest go first, and usually cover the rest.
    std::ranges::sort(heads, std::greater(),
                      [](const OpenHead& head) { return head.snapshot.coverage.weight(); });
    for (const OpenHead& head : heads) {
      if (!index_.state().snapshot.coverage.covers(head.sealed.name)) merge(head, hooks);
    }
    const Coverage coverage = index_.state().snapshot.coverage;
    std::erase_if(failures_, [&](const auto& failure) { return coverage.covers(failure.first); });
    // An account that was away during a change of passphrase still has a head under the old one.
    for (const auto& [name, error] : refused) {
      if (!coverage.covers(name)) throw Error(error);
    }
  }

  /// A head far behind its device's newest counts as covered. But one that k accounts still hold
  /// may be a commit of a copied home, so it is read once.
  void merge_outrun(const HeadListings& listings, const MergeHooks& hooks) {
    const Coverage coverage = index_.state().snapshot.coverage;
    Holders heads = holders_in(listings);
    std::erase_if(heads, [&](const auto& head) {
      const uint64_t newest = coverage.newest_counter(head.first.device);
      return head.second.size() < needed_ ||
             newest - std::min(newest, head.first.counter) < Coverage::kWindow;
    });
    if (heads.empty() || heads.size() > kMostOutrunHeads) return;
    const File lock = index_.lock_tree();
    const Bytes known = index_.home().load(kOutrunName).value_or("");
    Bytes read;
    for (const auto& [name, holders] : heads) {
      std::vector<OpenHead> opened;
      if (known.find(name.object_name()) == Bytes::npos) open(name, holders, opened);
      for (const OpenHead& head : opened) merge(head, hooks);
      // Clean-up has long been free to delete what an old head needs.
      const auto failure = failures_.find(name);
      if (failure != failures_.end() && failure->second.fault() == Fault::unreachable) continue;
      failures_.erase(name);
      read += name.object_name();
    }
    if (read != known) index_.home().store(kOutrunName, read);
  }

  bool lacks_root() const { return lacks_root_ && !failures_.empty(); }
  /// What each head that was opened covers.
  const std::map<HeadName, Coverage>& opened() const { return opened_; }
  const std::map<HeadName, Error>& failures() const { return failures_; }
  const std::set<std::string>& orphans() const { return orphans_; }

 private:
  Holders uncovered(const HeadListings& listings) const {
    const Coverage coverage = index_.state().snapshot.coverage;
    Holders heads = holders_in(listings);
    std::erase_if(heads, [&](const auto& head) { return coverage.covers(head.first); });
    return heads;
  }

  void open(const HeadName& name, std::vector<size_t> holders, std::vector<OpenHead>& heads) {
    if (holders.size() == 1 && bad_heads_[holders[0]] >= kMostBadHeads) return;
    try {
      const SealedHead head{
          name, fetcher_.fetch(name.object_name(), kMaxHeadSize, holders, [&name](ByteView object) {
            return SealedHead{name, Bytes(object)}.is_whole();
          })};
      if (const std::optional<Root> root = root_for(head)) {
        heads.push_back({head, open_head(head, *root), holders.size(), root->terms});
        opened_[name] = heads.back().snapshot.coverage;
      } else {
        orphans_.insert(name.object_name());
      }
    } catch (const Error& error) {
      if (error.fault() == Fault::wrong_passphrase) throw;
      if (error.fault() == Fault::newer_format) throw error.within("another device's commit");
      ++bad_heads_[holders[0]];
      failures_.emplace(name,
                        error.within("a commit on account " + quote(pool_.member(holders[0]).name) +
                                     " cannot be read"));
    }
  }

  /// The oldest known root that the head is sealed under. Empty if all of its roots are gone.
  std::optional<Root> root_for(const SealedHead& head) {
    const std::map<RootId, uint64_t> roots = head.roots();
    const auto is_used = [&](const Root& root) { return roots.contains(root.terms.id); };
    Keyring ring = Keyring::load(index_.home());
    if (std::ranges::none_of(ring.roots, is_used) && !key_parts_) {
      key_parts_ = gather_parts(pool_, ring.newest().terms.vault, needed_);
      learned_ = learn_roots(index_.home(), passphrase_, *key_parts_, witnesses(pool_, needed_));
      ring = Keyring::load(index_.home());
    }
    for (const std::vector<Root>* known : {&ring.roots, &learned_.superseded}) {
      if (const auto root = std::ranges::find_if(*known, is_used); root != known->end())
        return *root;
    }
    if (learned_.refusal) throw Error(*learned_.refusal);
    // Whatever the parts suggest, a head under one root alone shows that root established.
    if (roots.size() == 1 && learned_.overtaken.contains(roots.begin()->first))
      throw Error(learned_.overtaken.at(roots.begin()->first));
    const bool doubts = is_in_doubt(ring, key_parts_.value(), pool_, needed_);
    if (has_root_out_of_reach(key_parts_.value(), ring, doubts ? 1 : witnesses(pool_, needed_))) {
      lacks_root_ = true;
      throw Error(Fault::unreachable, "its key cannot be rebuilt from the reachable accounts");
    }
    for (const auto& [id, generation] : roots) {
      if (generation >= ring.newest().terms.generation || key_parts_.value().is_held(id)) {
        throw Error(
            key_parts_.value().held.size() < pool_.size() ? Fault::unreachable : Fault::corrupt,
            "its key cannot be rebuilt from the reachable accounts");
      }
    }
    return std::nullopt;
  }

  /// A head that is under no earlier root shows that its writer saw this one established.
  void note_establishment(const OpenHead& head) {
    for (const auto& [id, generation] : head.sealed.roots()) {
      if (generation < head.root.generation) return;
    }
    if (Keyring::load(index_.home()).floor_generation >= head.root.generation) return;
    Keyring::update(index_.home(), [&](Keyring& ring) { ring.establish(head.root); });
    index_.home().scrub();
  }

  void merge(const OpenHead& head, const MergeHooks& hooks) {
    const SealedHead& sealed = head.sealed;
    try {
      index_.with_refetch([&] {
        index_.trees().descend(head.snapshot.top,
                               [this](const std::vector<PageRef>& level) { fetch_lacking(level); });
      });
    } catch (const Error& error) {
      // A full or failing home is not the accounts' fault, and must not pass for a stale view.
      if (error.fault() != Fault::missing && error.fault() != Fault::corrupt &&
          error.fault() != Fault::unreachable) {
        throw;
      }
      failures_.emplace(sealed.name, error.within("a commit of device " + sealed.name.device.hex() +
                                                  " cannot be read"));
      return;
    }
    if (merge_head(index_, sealed, head.snapshot, head.holders >= needed_, hooks)) {
      reporter_.warn(
          "this home was copied, or restored from a backup; it goes on as a new device, and "
          "nothing is lost");
    }
    note_establishment(head);
  }

  void fetch_lacking(const std::vector<PageRef>& pages) {
    std::set<BundleId> needed;
    for (const PageRef& page : pages) needed.insert(page.bundle);
    const BundleFolder& folder = index_.trees().folder();
    std::erase_if(needed, [&](const BundleId& id) { return folder.size_of(id).has_value(); });
    fetcher_.fetch_bundles({needed.begin(), needed.end()}, folder);
  }

  Index& index_;
  AccountPool& pool_;
  size_t needed_;
  Passphrase& passphrase_;
  Reporter& reporter_;
  Fetcher fetcher_;
  std::map<HeadName, Error> failures_;
  std::map<HeadName, Coverage> opened_;
  std::map<size_t, size_t> bad_heads_;
  std::optional<FoundKeyParts> key_parts_;
  Learned learned_;
  bool lacks_root_ = false;
  std::set<std::string> orphans_;
};

/// The accounts that lack the home's head or, after a merge, a newest head of some device.
std::set<size_t> find_behind(const HeadListings& listings, const IndexState& state) {
  std::map<std::string, uint64_t> newest;
  if (state.head) newest[state.head->name.object_name()] = state.head->object.size();
  for (const auto& [position, listing] : state.head ? HeadListings() : listings) {
    for (const auto& [object, size] : listing) {
      const std::optional<HeadName> name = HeadName::parse(object);
      if (!name || name->counter != state.snapshot.coverage.newest_counter(name->device)) continue;
      newest[object] = std::max(newest[object], size);
    }
  }
  std::set<size_t> behind;
  for (const auto& [position, listing] : listings) {
    for (const auto& [object, size] : newest) {
      if (!holds(listing, object, size)) behind.insert(position);
    }
  }
  return behind;
}

/// The most accounts that lack one of the heads which k were seen to hold `before`, and hold none
/// that may cover it.
std::set<size_t> find_gone_back(const HeadListings& listings, const IndexState& before,
                                const std::map<HeadName, Coverage>& opened) {
  std::set<size_t> most;
  for (const StatedTree& known : before.stated()) {
    const auto may_cover = [&](const Listing::value_type& object) {
      const std::optional<HeadName> name = HeadName::parse(object.first);
      if (name == known.head.name) return object.second == known.head.object.size();
      if (!name || before.snapshot.coverage.covers(*name)) return false;
      return !opened.contains(*name) || opened.at(*name).covers(known.head.name);
    };
    std::set<size_t> lacking;
    for (const auto& [position, listing] : listings) {
      if (known.delivered && std::ranges::none_of(listing, may_cover)) lacking.insert(position);
    }
    if (lacking.size() > most.size()) most = std::move(lacking);
  }
  return most;
}

}  // namespace

Pulled pull(Index& index, AccountPool& pool, size_t needed, Passphrase& passphrase,
            const MergeHooks& hooks, Reporter& reporter, Wait wait) {
  index.reload();
  const IndexState before = index.state();
  const VaultId vault = current_root(index.home()).terms.vault;
  Pulled pulled;
  std::map<HeadName, Error> failures;
  std::map<HeadName, Coverage> opened;
  for (int round = 0; round < kMostRounds; ++round) {
    HeadListings listings =
        list_heads(pool, round == 0 ? pool.everyone() : pool.reachable(), vault, needed, wait);
    if (round > 0 && listings == pulled.listings) break;
    pulled.listings = std::move(listings);
    index.reload();
    Round attempt(index, pool, needed, passphrase, reporter);
    attempt.run(pulled.listings, hooks);
    attempt.merge_outrun(pulled.listings, hooks);
    opened.insert(attempt.opened().begin(), attempt.opened().end());
    failures = attempt.failures();
    pulled.orphans = attempt.orphans();
    pulled.lacks_root = attempt.lacks_root();
    if (failures.empty()) break;
  }
  for (const auto& [name, error] : failures) {
    reporter.warn(error);
    if (!pulled.unread || error.fault() == Fault::unreachable) pulled.unread = error;
  }

  const std::set<size_t> gone_back = find_gone_back(pulled.listings, before, opened);
  pulled.behind = find_behind(pulled.listings, index.state());
  pulled.behind.insert(gone_back.begin(), gone_back.end());
  // k accounts held the head, so one of any m + 1 should still.
  const size_t parity = std::max(pool.size(), needed) - needed;
  pulled.rolled_back = gone_back.size() > parity;
  if (pulled.rolled_back && gone_back.size() == pulled.listings.size()) {
    reporter.warn(
        Error(Fault::corrupt,
              "rollback: no reachable account holds the newest commit that this device has seen",
              Advice("Its own copy of the index is used, and must be put back.")
                  .then(NextStep::sync)
                  .then(NextStep::check)));
  }
  return pulled;
}

}  // namespace strew
