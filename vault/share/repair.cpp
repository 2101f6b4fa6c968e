#include <fmt/format.h>

#include <algorithm>

#include "base/text.h"
#include "crypto/seal.h"
#include "index/heads/ask.h"
#include "index/tree/envelope.h"
#include "scheduler/pack_writer.h"
#include "vault/api/streams.h"
#include "vault/core/vault_core.h"
#include "vault/share/copier.h"
#include "vault/share/placement.h"
#include "vault/share/settle.h"
#include "vault/share/upkeep.h"
#include "vault/share/web/viewer_upkeep.h"

namespace strew {
namespace {

/// The home's memory of objects that have the right length and the wrong bytes.
constexpr std::string_view kSuspectsName = "share suspects";

using Location = std::pair<AccountId, ShardId>;

/// One object that a share should have on one account.
struct Expected {
  Location location;
  uint64_t size = 0;
  std::function<bool(ByteView)> is_right;
};

std::vector<Expected> expected_of(const ShareCopy& copy) {
  std::vector<Expected> objects;
  objects.reserve(copy.manifest.sources.size());
  for (const auto& [account, source] : copy.manifest.sources) {
    objects.push_back(
        {{account, manifest_id(copy.ticket)},
         copy.object.size(),
         [hash = copy.ticket.hash](ByteView bytes) { return sha256(bytes) == hash; }});
  }
  for (const auto& [id, layout] : copy.manifest.packs) {
    for (size_t i = 0; i < layout.shards.size(); ++i) {
      const Shard& shard = layout.shards[i];
      objects.push_back({{shard.account, shard.id},
                         layout.shard_size(),
                         [key = layout.check_key, i, sum = shard.checksum](ByteView bytes) {
                           return keyed_checksum(key, i, bytes) == sum;
                         }});
    }
  }
  return objects;
}

bool reads_right(Account& shared, const Expected& object, const Call& call) {
  try {
    return object.is_right(shared.get(object.location.second.hex(), object.size, call));
  } catch (const Error& error) {
    if (error.fault() != Fault::missing && error.fault() != Fault::corrupt) throw;
    return false;
  }
}

bool by_chance(double fraction) {
  return static_cast<double>(from_big_endian(random_bytes(8)) >> 11U) < fraction * 0x1p53;
}

/// What is wrong with one share.
struct Findings {
  /// Missing or wrong, on accounts that answered.
  std::set<Location> damaged;
  /// Those, and what is out of reach.
  std::set<Location> unusable;
};

class Inspector {
 public:
  Inspector(Vault& vault, SharedFolders& folders, double fraction)
      : home_(*core_of(vault).home),
        folders_(folders),
        fraction_(fraction),
        listings_(folders.list()) {
    const Bytes saved = home_.load(kSuspectsName).value_or(RecordWriter().finish());
    for (RecordReader in(saved); !in.at_end();) {
      suspects_.insert(Location{in.id<AccountId>(), in.id<ShardId>()});
    }
  }

  /// What lies on the accounts in `lost` is left out.
  Findings inspect(const ShareCopy& copy, const std::set<AccountId>& lost) {
    Findings findings;
    std::map<size_t, std::vector<Expected>> to_read;
    for (const Expected& object : expected_of(copy)) {
      const auto& [account, id] = object.location;
      if (lost.contains(account)) continue;
      ++totals.objects;
      const auto listing = listings_.find(account);
      if (listing == listings_.end()) {
        findings.unusable.insert(object.location);
        if (suspects_.contains(object.location)) still_suspect_.insert(object.location);
      } else if (listing->second.contains(id) && listing->second.at(id) != object.size) {
        findings.damaged.insert(object.location);
      } else if (!listing->second.contains(id) || suspects_.contains(object.location) ||
                 by_chance(fraction_)) {
        // A listing may omit what is there.
        to_read[folders_.pool().position_of(account).value()].push_back(object);
      }
    }
    read(to_read, findings);
    findings.unusable.insert(findings.damaged.begin(), findings.damaged.end());
    totals.damaged_objects += findings.damaged.size();
    return findings;
  }

  /// Suspects are read again by each run, and are forgotten once they read right.
  void remember() const {
    if (still_suspect_ == suspects_) return;
    RecordWriter out;
    for (const auto& [account, id] : still_suspect_) out.id(account).id(id);
    home_.store(kSuspectsName, out.finish());
  }

  ShareCheck totals;

 private:
  void read(const std::map<size_t, std::vector<Expected>>& wanted, Findings& findings) {
    std::vector<size_t> positions;
    positions.reserve(wanted.size());
    for (const auto& [position, objects] : wanted) positions.push_back(position);
    const auto answers =
        ask(folders_.pool(), positions, positions.size(), AccountPool::Purpose::write,
            [wanted](size_t position, Account& shared, const Call& call) {
              std::set<Location> wrong;
              for (const Expected& one : wanted.at(position)) {
                if (!reads_right(shared, one, call)) wrong.insert(one.location);
              }
              return wrong;
            });
    for (const auto& [position, wrong] : answers.values) {
      findings.damaged.insert(wrong.begin(), wrong.end());
      for (const Expected& object : wanted.at(position)) {
        if (!listings_.at(object.location.first).contains(object.location.second)) continue;
        totals.read_bytes += object.size;
        if (wrong.contains(object.location)) still_suspect_.insert(object.location);
      }
    }
    for (const auto& [position, error] : answers.errors) {
      folders_.pool().note_failure(position, error);
      listings_.erase(folders_.pool().member(position).id);
      for (const Expected& object : wanted.at(position)) {
        findings.unusable.insert(object.location);
        if (suspects_.contains(object.location)) still_suspect_.insert(object.location);
      }
    }
  }

  Home& home_;
  SharedFolders& folders_;
  const double fraction_;
  std::map<AccountId, SharedFolders::Objects> listings_;
  std::set<Location> suspects_;
  std::set<Location> still_suspect_;
};

/// The places in `layout` of the shards that are among `locations`.
std::vector<size_t> shards_among(const PackLayout& layout, const std::set<Location>& locations) {
  std::vector<size_t> places;
  for (size_t i = 0; i < layout.shards.size(); ++i) {
    if (locations.contains({layout.shards[i].account, layout.shards[i].id})) places.push_back(i);
  }
  return places;
}

/// The accounts that a link for browsers does without, so as to keep its address.
std::set<AccountId> given_up_by(const Vault& vault, const ShareRecord& record) {
  if (!record.web) return {};
  const std::vector<ShareAccount> places = places_open_to(vault, record);
  return is_misplaced(vault, record, places) ? std::set<AccountId>()
                                             : lost_sources(record.placement.sources, places);
}

/// The complete shares that are still worth keeping whole.
std::vector<ShareRecord> records_to_inspect(const Vault& vault) {
  std::vector<ShareRecord> records = share_records(vault);
  std::erase_if(records, [now = vault.environment().clock.now()](const ShareRecord& record) {
    return record.revisions.empty() || record.share.has_expired(now);
  });
  return records;
}

std::vector<ShareAccount> places_holding(const Vault& vault,
                                         const std::vector<ShareRecord>& records) {
  std::vector<ShareAccount> places = share_accounts(vault);
  if (std::ranges::any_of(records, &ShareRecord::is_for_own_machine))
    std::ranges::move(unread_accounts(vault), std::back_inserter(places));
  return places;
}

bool is_broken(const ShareCopy& copy, std::set<Location> unusable,
               const std::set<AccountId>& lost) {
  for (const Expected& object : expected_of(copy)) {
    if (lost.contains(object.location.first)) unusable.insert(object.location);
  }
  const auto gives_manifest = [&](const auto& source) {
    return std::ranges::count(copy.ticket.sources, source.second) > 0 &&
           !unusable.contains({source.first, manifest_id(copy.ticket)});
  };
  return std::ranges::none_of(copy.manifest.sources, gives_manifest) ||
         std::ranges::any_of(copy.manifest.packs, [&](const auto& pack) {
           return shards_among(pack.second, unusable).size() > pack.second.parity_shards();
         });
}

std::string account_name(const Vault& vault, const AccountId& id) {
  const std::vector<AccountRecord> accounts = accounts_of(core_of(vault).index);
  const auto found = std::ranges::find(accounts, id, &AccountRecord::id);
  return found == accounts.end() ? "(removed)" : found->spec.name;
}

Error beyond_repair() {
  return {Fault::corrupt, "neither its parity nor the vault's files give the same bytes again",
          "Unshare it, and share it again."};
}

void seal_from_vault(Vault& vault, const SharedEntry& file, uint64_t offset, const Chunk& chunk,
                     MutableBytes out) {
  FileReader reader(VaultFiles(vault),
                    {.type = EntryType::file, .size = file.size, .content = file.content}, offset,
                    chunk.size);
  Bytes plain;
  for (Buffer piece = reader.next(); piece.size() > 0; piece = reader.next()) plain += piece.view();
  const ByteView condensed =
      plain.size() + kSealTagSize == out.size() ? ByteView(plain) : condense(plain);
  if (condensed.size() + kSealTagSize != out.size()) throw beyond_repair();
  seal_once(chunk.key, condensed, out);
}

/// Seals the pack's chunks again under their old keys. A key must never be seen with two
/// messages, so the shards are returned only if they are exactly the old ones.
std::vector<Buffer> shards_from_vault(Vault& vault, const Manifest& manifest, const PackId& id) {
  const PackLayout& layout = manifest.packs.at(id);
  const Buffer pack(layout.size);
  std::ranges::fill(pack.writable(), 0);
  std::set<uint32_t> done;
  for (const SharedEntry& file : manifest.entries) {
    if (std::ranges::count(file.chunks, id, &Chunk::pack) == 0) continue;
    if (!chunks_in_vault(vault, file)) continue;
    uint64_t offset = 0;
    for (const Chunk& chunk : file.chunks) {
      if (chunk.pack == id && done.insert(chunk.offset).second) {
        seal_from_vault(vault, file, offset, chunk,
                        pack.writable().subspan(chunk.offset, chunk.sealed_size));
      }
      offset += chunk.size;
    }
  }
  std::vector<Buffer> shards = cut_into_shards(pack, layout.data_shards, layout.parity_shards());
  for (size_t i = 0; i < shards.size(); ++i) {
    if (keyed_checksum(layout.check_key, i, shards[i].view()) != layout.shards[i].checksum) {
      throw beyond_repair();
    }
  }
  return shards;
}

void put_again(SharedFolders& folders, const Location& location, const Bytes& object) {
  const size_t position = folders.pool().position_of(location.first).value();
  if (!folders.put({position}, location.second, object).empty()) return;
  throw Error(Fault::unreachable, fmt::format("account {} did not take it",
                                              quote(folders.pool().member(position).name)));
}

void mend_pack(Vault& vault, SharedFolders& folders, const Manifest& manifest, const PackId& id,
               const std::vector<size_t>& lacking) {
  const PackLayout& layout = manifest.packs.at(id);
  try {
    return folders.reader().rebuild(layout, lacking);
  } catch (const Error& error) {
    if (error.fault() != Fault::corrupt && error.fault() != Fault::unreachable) throw;
  }
  const std::vector<Buffer> shards = shards_from_vault(vault, manifest, id);
  for (const size_t i : lacking) {
    put_again(folders, {layout.shards[i].account, layout.shards[i].id}, Bytes(shards[i].view()));
  }
}

/// Takes what it can of `damaged` from the folders that their accounts used before.
void mend_from_former_folders(Vault& vault, SharedFolders& folders, const ShareCopy& copy,
                              std::set<Location>& damaged, ShareRepair& repair) {
  for (const ShareAccount& place : former_share_accounts(vault)) {
    SharedFolders former(vault, {place});
    for (const Expected& object : expected_of(copy)) {
      if (object.location.first != place.account.id || !damaged.contains(object.location)) continue;
      const auto answers = ask(former.pool(), {0}, 1, AccountPool::Purpose::write,
                               [object](size_t /*position*/, Account& shared, const Call& call) {
                                 return shared.get(object.location.second.hex(), object.size, call);
                               });
      if (!answers.errors.empty() && answers.errors.at(0).fault() == Fault::unreachable) break;
      if (answers.values.empty() || !object.is_right(answers.values.at(0))) continue;
      const size_t position = folders.pool().position_of(place.account.id).value();
      if (folders.put({position}, object.location.second, answers.values.at(0)).empty()) break;
      damaged.erase(object.location);
      ++repair.mended_objects;
      repair.mended_bytes += object.size;
    }
  }
}

void mend_share(Vault& vault, SharedFolders& folders, const Share& share, const ShareCopy& copy,
                std::set<Location> damaged, ShareRepair& repair) {
  mend_from_former_folders(vault, folders, copy, damaged, repair);
  std::map<std::string, Error> failures;
  const auto attempt = [&](uint64_t objects, uint64_t size, const std::function<void()>& mend) {
    try {
      mend();
      repair.mended_objects += objects;
      repair.mended_bytes += objects * size;
    } catch (const Error& error) {
      repair.unmended_objects += objects;
      failures.emplace(error.what(), error);
    }
  };
  for (const Location& location : damaged) {
    if (location.second != manifest_id(copy.ticket)) continue;
    attempt(1, copy.object.size(), [&] { put_again(folders, location, copy.object); });
  }
  for (const auto& pack : copy.manifest.packs) {
    const std::vector<size_t> lacking = shards_among(pack.second, damaged);
    if (lacking.empty()) continue;
    attempt(lacking.size(), pack.second.shard_size(),
            [&] { mend_pack(vault, folders, copy.manifest, pack.first, lacking); });
  }
  for (const auto& [cause, failure] : failures) {
    core_of(vault).reporter.warn(
        failure.within(fmt::format("the share of {} was not repaired", quote(share.path.text()))));
  }
}

struct DamagedShare {
  ShareRecord record;
  std::set<Location> objects;
};

/// What seems damaged may have been deleted on purpose, by a device that this one has not heard.
void drop_those_that_changed(Vault& vault, std::vector<DamagedShare>& damaged) {
  meet_other_devices(vault);
  std::erase_if(damaged, [&](const DamagedShare& one) {
    const std::optional<ShareRecord> now = find_share_record(vault, one.record.share.id);
    return !now || now->revisions != one.record.revisions;
  });
}

/// A device that takes one of them back meanwhile sees this, and does not call that done.
void record_mending(Vault& vault, const std::vector<DamagedShare>& damaged,
                    const SharedFolders& folders) {
  Index::Transaction transaction(core_of(vault).index);
  for (const DamagedShare& one : damaged) {
    Debt debt = debt_for(vault, one.record, Debt::Kind::mending);
    for (const ShareAccount& place : folders.places()) debt.places.push_back(place.stored);
    put_debt(transaction, std::move(debt));
  }
  transaction.commit();
}

}  // namespace

ShareCheck check_shares(Vault& vault, double fraction) {
  if (list_shares(vault).empty()) return {};
  const File lock = lock_shares(vault);
  // Before the listing, which would lack the objects of a revision that is merged after it.
  const std::vector<ShareRecord> records = records_to_inspect(vault);
  SharedFolders folders(vault, places_holding(vault, records));
  Inspector inspector(vault, folders, fraction);
  const ViewerFlaws viewers = check_viewers(vault, records);
  for (const ShareRecord& record : records) {
    const ShareCopy copy = current_copy(vault, record);
    const auto is_gone = [&](const SharedEntry& file) {
      return file.size > 0 && !chunks_in_vault(vault, file);
    };
    // One that follows its files is about to drop what has left the vault.
    if (record.share.direct && !record.follows() &&
        std::ranges::any_of(copy.manifest.entries, is_gone))
      inspector.totals.at_risk.push_back({.share = record.share, .broken = true});
    const std::set<AccountId> lost = given_up_by(vault, record);
    const std::set<Location> unusable = inspector.inspect(copy, lost).unusable;
    std::set<AccountId> accounts = viewers.hosts_of(record);
    const bool lacks_viewer =
        !accounts.empty() && accounts.contains(record.placement.hosts.front());
    for (const auto& [account, object] : unusable) accounts.insert(account);
    if (accounts.empty()) continue;
    ShareCheck::Risk risk{.share = record.share,
                          .broken = lacks_viewer || is_broken(copy, unusable, lost)};
    for (const AccountId& account : accounts) risk.accounts.insert(account_name(vault, account));
    inspector.totals.at_risk.push_back(std::move(risk));
  }
  inspector.remember();
  return std::move(inspector.totals);
}

ShareRepair repair_shares(Vault& vault, double fraction, const Operation& operation) {
  ShareRepair repair;
  if (vault.read_only() || list_shares(vault).empty()) return repair;
  const File lock = lock_shares(vault);
  const std::vector<ShareRecord> records = records_to_inspect(vault);
  SharedFolders folders(vault, places_holding(vault, records));
  Inspector inspector(vault, folders, fraction);
  std::vector<DamagedShare> damaged;
  for (const ShareRecord& record : records) {
    throw_if_stopped(operation.stop);
    std::set<Location> objects =
        inspector.inspect(current_copy(vault, record), given_up_by(vault, record)).damaged;
    if (!objects.empty()) damaged.push_back({record, std::move(objects)});
  }
  inspector.remember();
  mend_viewers(vault, records, repair);
  if (!damaged.empty()) drop_those_that_changed(vault, damaged);
  if (damaged.empty()) return repair;
  record_mending(vault, damaged, folders);
  drop_those_that_changed(vault, damaged);
  for (const DamagedShare& one : damaged) {
    if (operation.stop.stop_requested()) break;
    mend_share(vault, folders, one.record.share, current_copy(vault, one.record), one.objects,
               repair);
  }
  if (const Pending pending = settle_locked(vault, {}).pending)
    core_of(vault).reporter.warn(*pending);
  throw_if_stopped(operation.stop);
  return repair;
}

}  // namespace strew
