#include "vault/share/shared_folders.h"

#include <algorithm>

#include "cloud/shared_folder.h"
#include "index/heads/ask.h"
#include "index/heads/marker.h"
#include "vault/core/vault_core.h"
#include "vault/share/packs.h"

namespace strew {
namespace {

std::vector<Member> open_folders(const std::vector<ShareAccount>& places, Clock& clock) {
  std::vector<Member> members;
  members.reserve(places.size());
  for (const ShareAccount& place : places) {
    members.push_back({place.account.id, place.account.spec.name,
                       without_folders(open_shared_folder(place.account.spec, clock))});
  }
  return members;
}

/// For calls that move no bytes, which would otherwise pass for a hung account.
void show_life(const Call& call) {
  if (call.pulse != nullptr) ++*call.pulse;
}

}  // namespace

// The address that this device was joined with need not repeat the options for sharing, and all
// devices must tell recipients the same.
std::vector<ShareAccount> share_accounts(const Vault& vault) {
  const std::vector<AccountRecord> stored = accounts_of(core_of(vault).index);
  const std::shared_ptr<Connections> connections = core_of(vault).connections();
  std::vector<ShareAccount> places;
  for (AccountRecord account : connections->accounts()) {
    const auto record = std::ranges::find(stored, account.id, &AccountRecord::id);
    if (record == stored.end()) continue;
    const Address common = parse_address(record->spec.url);
    if (common.read.empty()) continue;
    Address own = parse_address(account.spec.url);
    if (own.shared.empty()) own.shared = common.shared;
    account.spec.url = format_address(own);
    places.push_back({account, ShareSource::of(record->spec)});
  }
  return places;
}

size_t share_parity(const Vault& vault, size_t places) {
  return std::min(vault.parity(), std::max<size_t>(places, 1) - 1);
}

Error no_read_access() {
  return {Fault::conflict, "sharing needs an account that others can read from, and none has read=",
          NextStep::add_read_access};
}

SharedFolders::Objects list_shared(Account& shared, const Call& call) {
  SharedFolders::Objects objects;
  for (const ObjectInfo& object : shared.list("", call)) {
    if (const auto id = ShardId::parse_hex(object.name)) objects[*id] = object.size;
  }
  return objects;
}

SharedFolders::SharedFolders(Vault& vault)
    : vault_(vault),
      places_(share_accounts(vault)),
      pool_(open_folders(places_, core_of(vault).environment.clock),
            core_of(vault).environment.timeouts, reporter_),
      reader_(pool_, reporter_) {
  const std::shared_ptr<Connections> connections = core_of(vault).connections();
  const AccountPool& own = connections->pool();
  for (const size_t position : pool_.everyone()) {
    const std::optional<size_t> same = own.position_of(pool_.member(position).id);
    const std::optional<Error> problem = same ? own.problem(*same) : std::nullopt;
    if (problem && problem->fault() != Fault::full) pool_.note_failure(position, *problem);
  }
  reporter_.listener = &core_of(vault).reporter;
}

std::map<AccountId, SharedFolders::Objects> SharedFolders::list() {
  std::vector<AccountRecord> records;
  records.reserve(places_.size());
  for (const ShareAccount& place : places_) records.push_back(place.account);
  const auto task = [owners = open_members(records, core_of(vault_).environment), id = vault_.id(),
                     may_write = !vault_.read_only()](size_t at, Account& shared,
                                                      const Call& call) {
    try {
      return list_shared(shared, call);
    } catch (const Error& error) {
      if (error.fault() != Fault::unreachable || !may_write) throw;
    }
    expect_marker(*owners[at].account, {id, owners[at].id}, call);
    shared.create(call);
    return list_shared(shared, call);
  };
  auto answers =
      ask(pool_, pool_.reachable(), pool_.size() - parity(), AccountPool::Purpose::write, task);
  for (const auto& [position, error] : answers.errors) pool_.note_failure(position, error);
  std::map<AccountId, Objects> listings;
  for (auto& [position, objects] : answers.values) {
    listings[pool_.member(position).id] = std::move(objects);
  }
  return listings;
}

std::vector<size_t> SharedFolders::put(const std::vector<size_t>& positions, const ShardId& id,
                                       const Bytes& object) {
  const std::vector<AccountPool::Outcome> outcomes =
      pool_.run(positions, pool_.size() - parity(), AccountPool::Purpose::write,
                [name = id.hex(), object](size_t /*position*/, Account& shared, const Call& call) {
                  shared.put(name, object, call);
                });
  std::vector<size_t> holders;
  for (size_t i = 0; i < positions.size(); ++i) {
    outcomes[i] ? pool_.note_failure(positions[i], *outcomes[i]) : holders.push_back(positions[i]);
  }
  return holders;
}

ShareSweep SharedFolders::remove(const std::function<bool(const ShardId&)>& is_garbage) {
  std::map<size_t, Objects> doomed;
  std::vector<size_t> positions;
  for (auto& [account, objects] : list()) {
    std::erase_if(objects, [&](const auto& object) { return !is_garbage(object.first); });
    positions.push_back(pool_.position_of(account).value());
    doomed[positions.back()] = std::move(objects);
  }
  const auto answers = ask(pool_, positions, positions.size(), AccountPool::Purpose::write,
                           [doomed](size_t position, Account& shared, const Call& call) {
                             uint64_t bytes = 0;
                             for (const auto& [id, size] : doomed.at(position)) {
                               shared.remove(id.hex(), call);
                               show_life(call);
                               bytes += size;
                             }
                             return bytes;
                           });
  for (const auto& [position, error] : answers.errors) pool_.note_failure(position, error);
  ShareSweep sweep;
  for (const size_t position : pool_.everyone()) {
    if (answers.values.contains(position)) {
      sweep.objects += doomed[position].size();
      sweep.bytes += answers.values.at(position);
    } else {
      sweep.unswept.insert(pool_.member(position).name);
    }
  }
  return sweep;
}

}  // namespace strew
