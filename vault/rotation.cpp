#include "vault/rotation.h"

#include <algorithm>
#include <ranges>

#include "base/text.h"
#include "index/heads/ballast.h"
#include "index/tables/forgetting.h"
#include "index/roots/key_parts.h"
#include "index/heads/push.h"
#include "vault/commit.h"
#include "vault/devices.h"
#include "vault/parts.h"
#include "vault/roster.h"

namespace strew {
namespace {

/// Each further turn means that another device was replacing the root at the same time.
constexpr int kMostTurns = 5;
/// A part that claims to be further ahead than this is a lie.
constexpr uint64_t kLongestLead = 1000;

/// The pending shreds that this device may finish. With a key file that takes a new secret, which
/// only the shredding device's file should get.
std::vector<ShredId> own_shreds(Index& index, const Keyring& ring) {
  std::vector<ShredId> shreds;
  for (const auto& [id, device] : pending_shreds(index)) {
    if (ring.newest().terms.secret.is_nil() || device == index.device() ||
        !find_device(index, device) || std::ranges::count(ring.newest().notes.shreds, id) > 0) {
      shreds.push_back(id);
    }
  }
  return shreds;
}

bool has_new_shred(Index& index, const Keyring& ring) {
  return std::ranges::any_of(own_shreds(index, ring), [&](const ShredId& id) {
    return std::ranges::count(ring.newest().notes.shreds, id) == 0;
  });
}

/// The terms of the newest root, changed to suit the vault as it is now.
RootTerms wanted_terms(Index& index, const Keyring& ring) {
  Roster roster;
  roster.update(accounts_of(index), parity_of(index));
  RootTerms terms = ring.newest().terms;
  terms.threshold = roster.needed();
  terms.accounts.clear();
  for (const AccountRecord& account : roster.accounts) terms.accounts.push_back(account.id);
  terms.epoch = ring.credentials.back().epoch;
  terms.recovery = recovery_key_of(index);
  return terms;
}

/// A root that renewed the key file without the newest one's maker knowing. The newest may then be
/// under a secret that opens what was shredded, and that is gone from the shredder's file.
const Root* missed_renewal(const Keyring& ring) {
  const RootTerms& newest = ring.newest().terms;
  std::set<RootId> lineage{newest.id};
  std::set<SecretId> earlier = ring.spent_secrets;
  for (const Root& root : std::views::reverse(ring.roots)) {
    if (!lineage.contains(root.terms.id)) continue;
    lineage.insert(root.terms.predecessors.begin(), root.terms.predecessors.end());
    earlier.insert(root.terms.secret);
  }
  const auto found = std::ranges::find_if(ring.roots, [&](const Root& root) {
    // The successor of a renewal has its secret, and need not list a shred.
    return root.terms.secret != newest.secret && !lineage.contains(root.terms.id) &&
           (!root.notes.shreds.empty() || !earlier.contains(root.terms.secret));
  });
  return found == ring.roots.end() ? nullptr : &*found;
}

/// What calls for a new root; empty if nothing does.
std::string_view reason_to_rotate(Index& index, const Keyring& ring) {
  const RootTerms& terms = ring.newest().terms;
  const RootTerms wanted = wanted_terms(index, ring);
  if (has_new_shred(index, ring) || missed_renewal(ring) != nullptr) return "a shred";
  if (ring.credentials.back().stretch != ring.newest().stretch) return "a change of passphrase";
  if (wanted.recovery != terms.recovery) return "a change of tokens";
  if (wanted.encode() != terms.encode()) return "a change of accounts or parity";
  const bool has_rival =
      ring.roots.size() > 1 && ring.roots.rbegin()[1].terms.generation == terms.generation;
  return has_rival ? "a change of the root key" : "";
}

std::string_view unfinished(Index& index, const Keyring& ring) {
  if (const std::string_view reason = reason_to_rotate(index, ring); !reason.empty()) return reason;
  if (!own_shreds(index, ring).empty()) return "a shred";
  return ring.sole != ring.newest().terms.id ? "a change of the root key" : "";
}

/// Any commit may be the one that finishes a shred, long after the user asked for it.
void warn_of_new_secret(const Vault& vault, const std::filesystem::path& key_file) {
  std::string warning =
      "THE KEY FILE " + quote(key_file.native()) +
      " HAS A NEW SECRET. Every copy of it is out of date: it will not open the vault, and until "
      "it "
      "is destroyed it may still open what was shredded. Replace your backups of it now";
  for (const Device& device : list_devices(vault)) {
    if (device.is_this || device.key_file.empty()) continue;
    warning += ", and " + quote(device.key_file) + " on " + device.title();
  }
  vault.parts().environment.reporter.warn(warning);
}

class Rotation {
 public:
  explicit Rotation(Vault& vault)
      : vault_(vault), parts_(vault.parts()), index_(parts_.index), home_(*parts_.home) {}

  /// Returns whether all is done. Throws if an account is away.
  bool turn() {
    Harvest harvest = look();
    Keyring ring = Keyring::load(home_);
    const bool owed = !unfinished(index_, ring).empty();
    if (!reason_to_rotate(index_, ring).empty() || (owed && has_rival(harvest, ring.newest()))) {
      ring = begin_root(harvest);
    }
    const Root root = ring.newest();
    if (owed) {
      give_parts(root);
      // A rotation elsewhere sees these parts before it establishes its root, or else its own are
      // complete by now. Establishing a new passphrase would hide that root, and all under it.
      look();
      const Keyring seen = Keyring::load(home_);
      if (seen.newest().terms.id != root.terms.id || missed_renewal(seen) != nullptr) return false;
      Keyring::update(home_, [&](Keyring& changed) { changed.establish(root.terms); });
    }
    look();
    publish(vault_);
    require_all();
    harvest = look();
    if (current_root(home_).terms.id != root.terms.id || (owed && has_rival(harvest, root)))
      return false;
    // What that last look merged may be under a root that is about to go.
    publish(vault_);
    require_all();
    delete_older(harvest, root);
    finish(root);
    return unfinished(index_, Keyring::load(home_)).empty();
  }

 private:
  void require_all() {
    const std::shared_ptr<Connections> connections = parts_.connections();
    Grid& grid = connections->grid();
    if (grid.reachable().size() < grid.size())
      throw grid.too_few("replacing the root key", grid.size());
  }

  /// Learns the roots on all accounts, and merges all their heads.
  Harvest look() {
    require_all();
    Harvest harvest = learn_from_parts(parts_);
    vault_.refresh();
    require_all();
    if (const std::optional<Error> unread = parts_.connections()->unread()) throw Error(*unread);
    return harvest;
  }

  static bool is_ahead(uint64_t generation, const Root& root) {
    return generation >= root.terms.generation &&
           generation - root.terms.generation <= kLongestLead;
  }

  /// Whether the accounts hold parts of another root that `root` does not supersede.
  static bool has_rival(const Harvest& harvest, const Root& root) {
    for (const auto& [position, held] : harvest.held) {
      for (const auto& [id, generation] : held) {
        if (id != root.terms.id && is_ahead(generation, root)) return true;
      }
    }
    return false;
  }

  Keyring begin_root(const Harvest& harvest) {
    // Taken before the commit, so that the basis includes all of them.
    const Keyring ring = Keyring::load(home_);
    RootTerms terms = wanted_terms(index_, ring);
    RootNotes notes{{}, own_shreds(index_, ring)};
    const Root* const missed = missed_renewal(ring);
    const bool shreds = has_new_shred(index_, ring) || missed != nullptr;
    notes.basis = publish(vault_).head;
    require_all();

    terms.id = random_id<RootId>();
    terms.predecessors.clear();
    for (const Root& root : ring.roots) terms.predecessors.push_back(root.terms.id);
    for (const auto& [position, held] : harvest.held) {
      for (const auto& [id, generation] : held) {
        if (is_ahead(generation, ring.newest()))
          terms.generation = std::max(terms.generation, generation);
      }
    }
    ++terms.generation;
    Key secret;
    if (!terms.secret.is_nil()) {
      // A file that lacks the present secret is not the vault's key file.
      find_secret(ring.key_file, missed != nullptr ? missed->terms.secret : terms.secret);
      if (shreds) {
        terms.secret = add_secret(ring.key_file, terms.vault);
        warn_of_new_secret(vault_, ring.key_file);
      }
      secret = find_secret(ring.key_file, terms.secret);
    }
    const Credential& credential = ring.credentials.back();
    parts_.passphrase->remember(credential.stretch, credential.key);
    const Root root = make_root(terms, *parts_.passphrase, credential.stretch, secret, notes);
    Keyring::update(home_, [&](Keyring& changed) { changed.add(root); });
    // Whoever finds the parts must find a head under them too.
    publish(vault_);
    return Keyring::load(home_);
  }

  void on_all(const std::function<Grid::Task(const Grid&)>& make_task) {
    const std::shared_ptr<Connections> connections = parts_.connections();
    Grid& grid = connections->grid();
    const std::vector<Grid::Outcome> outcomes =
        grid.run(grid.everyone(), connections->needed(), Grid::Purpose::write, make_task(grid));
    for (const size_t position : grid.everyone()) {
      if (const Grid::Outcome& error = outcomes[position]) {
        grid.note_failure(position, *error);
        throw error->within("account " + quote(grid.member(position).name));
      }
    }
  }

  void give_parts(const Root& root) {
    on_all([&root](const Grid& grid) {
      std::vector<Bytes> parts;
      for (const size_t position : grid.everyone())
        parts.push_back(root.part_for(grid.member(position).id).value_or(""));
      if (parts.size() != root.terms.accounts.size() || std::ranges::count(parts, "") > 0) {
        throw Error(Fault::conflict, "the accounts changed meanwhile");
      }
      return [parts, name = object_name(root.terms.id)](size_t position, Account& account,
                                                        const Call& call) {
        if (holds_exactly(account, name, parts[position], call)) return;
        put_essential(account, name, parts[position], call);
        if (!holds_exactly(account, name, parts[position], call)) {
          throw Error(Fault::corrupt, "it does not give back the key part that it took");
        }
      };
    });
  }

  void delete_older(const Harvest& harvest, const Root& root) {
    on_all([&](const Grid& /*grid*/) {
      // A part that came back damaged may be a later root's.
      return [held = harvest.held, root, spare_damaged = has_rival(harvest, root)](
                 size_t position, Account& account, const Call& call) {
        if (!held.contains(position))
          throw Error(Fault::unreachable, "it did not list its key parts");
        for (const auto& [id, generation] : held.at(position)) {
          if (generation == 0 && spare_damaged) continue;
          if (id != root.terms.id && !is_ahead(generation, root))
            account.remove(object_name(id), call);
        }
      };
    });
  }

  void finish(const Root& root) {
    Keyring ring = Keyring::load(home_);
    for (const Root& live : ring.roots) ring.spent_secrets.erase(live.terms.secret);
    if (!ring.spent_secrets.empty()) drop_secrets(ring.key_file, ring.spent_secrets);
    {
      Index::Transaction transaction(index_);
      for (const auto& [id, device] : pending_shreds(index_)) {
        if (std::ranges::count(root.notes.shreds, id) > 0) finish_shred(transaction, id);
      }
      Keyring::update(home_, [&](Keyring& changed) { changed.sole = root.terms.id; });
      transaction.commit();
    }
    publish(vault_);
    home_.scrub();
  }

  Vault& vault_;
  VaultParts& parts_;
  Index& index_;
  Home& home_;
};

Error as_pending(std::string_view what, const std::string& why) {
  return {Fault::unreachable, std::string(what) + " is pending" + why,
          "It finishes with this device's first commit or `strew sync` that reaches every account. "
          "If one is gone for good, run `strew account replace`, again if it was interrupted."};
}

}  // namespace

Pending pending_rotation(const Vault& vault) {
  Index& index = vault.parts().index;
  if (vault.read_only()) return std::nullopt;
  const std::string_view what = unfinished(index, Keyring::load(index.home()));
  if (!what.empty()) return as_pending(what, "");
  for (const auto& [id, device] : pending_shreds(index)) {
    return Error(Fault::unreachable, "a shred is pending on device " + device.hex(),
                 "Run `strew sync` there, as it renews the key file, or remove that device.");
  }
  return std::nullopt;
}

Pending tend_roots(Vault& vault, const std::set<RootId>& held) {
  VaultParts& parts = vault.parts();
  const Keyring ring = Keyring::load(*parts.home);
  const bool leftovers =
      std::ranges::any_of(held, [&](const RootId& id) { return id != ring.newest().terms.id; });
  if (!leftovers && unfinished(parts.index, ring).empty()) return pending_rotation(vault);
  try {
    const File lock = parts.home->lock("rotate");
    for (int turn = 0; turn < kMostTurns && !Rotation(vault).turn();) ++turn;
  } catch (const Error& error) {
    const std::string_view what = unfinished(parts.index, Keyring::load(*parts.home));
    if (what.empty()) return pending_rotation(vault);
    if (error.fault() == Fault::unreachable)
      return as_pending(what, std::string(": ") + error.what());
    return error.within(std::string(what) + " is pending");
  }
  return pending_rotation(vault);
}

}  // namespace strew
