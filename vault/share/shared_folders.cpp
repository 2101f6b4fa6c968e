#include "vault/share/shared_folders.h"

#include <algorithm>

#include "cloud/shared_folder.h"
#include "index/heads/ask.h"
#include "index/heads/marker.h"
#include "index/tables/share_notes.h"
#include "vault/core/roster.h"
#include "vault/core/vault_core.h"
#include "vault/share/packs.h"

namespace strew {
namespace {

std::vector<Member> open_folders(const std::vector<ShareAccount>& places,
                                 const Environment& environment) {
  std::vector<Member> members;
  members.reserve(places.size());
  for (const ShareAccount& place : places) {
    members.push_back(
        {place.id(), place.account.spec.name, without_folders(open_folder_of(place, environment))});
  }
  return members;
}

SharedFolders::Objects list_shared(Account& shared, const Call& call) {
  SharedFolders::Objects objects;
  for (const ObjectInfo& object : shared.list("", call)) {
    if (const auto id = ShardId::parse_hex(object.name)) objects[*id] = object.size;
  }
  return objects;
}

/// For calls that move no bytes, which would otherwise pass for a hung account.
void show_life(const Call& call) {
  if (call.pulse != nullptr) ++*call.pulse;
}

// The address that this device was joined with need not repeat the options for sharing, and all
// devices must tell recipients the same.
std::vector<ShareAccount> accounts_with_folders(const Vault& vault) {
  const std::vector<AccountRecord> stored = accounts_of(core_of(vault).index);
  const std::shared_ptr<Connections> connections = core_of(vault).connections();
  std::vector<ShareAccount> places;
  for (AccountRecord account : connections->accounts()) {
    const auto record = std::ranges::find(stored, account.id, &AccountRecord::id);
    if (record == stored.end()) continue;
    const Address common = parse_address(record->spec.url);
    if (common.kind == AccountKind::imap) continue;
    Address own = parse_address(account.spec.url);
    if (own.shared.empty()) own.shared = common.shared;
    account.spec.url = format_address(own);
    places.push_back({account, *record, ShareSource::of(record->spec)});
  }
  return places;
}

}  // namespace

AccountSpec ShareAccount::with_read_access() const {
  Address address = parse_address(account.spec.url);
  address.read = source.url;
  return {account.spec.name, format_address(address), account.spec.secret, source.secret};
}

std::vector<ShareAccount> share_accounts(const Vault& vault) {
  std::vector<ShareAccount> places = accounts_with_folders(vault);
  std::erase_if(places, [](const ShareAccount& place) { return place.source.url.empty(); });
  return places;
}

std::vector<ShareAccount> unread_accounts(const Vault& vault) {
  std::vector<ShareAccount> places = accounts_with_folders(vault);
  std::erase_if(places, [](const ShareAccount& place) { return !place.source.url.empty(); });
  return places;
}

std::vector<ShareAccount> own_machine_accounts(const Vault& vault) {
  std::vector<ShareAccount> places = accounts_with_folders(vault);
  for (ShareAccount& place : places) place.source = place.source.as_synced_folder();
  return places;
}

std::shared_ptr<Account> open_folder_of(const ShareAccount& place, const Environment& environment) {
  const AccountSpec& spec = place.account.spec;
  return environment.open_shared_folder ? environment.open_shared_folder(spec)
                                        : open_shared_folder(spec, environment.clock);
}

// The account's address and secret may have changed since, or be others on this device.
ShareAccount former_share_account(const Vault& vault, const AccountRecord& stored) {
  VaultCore& core = core_of(vault);
  std::vector<AccountRecord> known = core.connections()->accounts();
  std::ranges::move(load_leavers(*core.home, Leavers::former), std::back_inserter(known));
  const auto found = std::ranges::find(known, stored.id, &AccountRecord::id);
  AccountRecord account = found == known.end() ? stored : *found;
  const Address then = parse_address(stored.spec.url);
  Address own = parse_address(account.spec.url);
  own.read = then.read;
  own.shared = then.shared;
  account.spec.url = format_address(own);
  return {account, stored, ShareSource::of(stored.spec), true};
}

std::vector<ShareAccount> former_share_accounts(const Vault& vault) {
  std::vector<ShareAccount> places;
  for (const auto& [id, stored] : former_places(core_of(vault).index)) {
    places.push_back(former_share_account(vault, stored));
  }
  return places;
}

bool has_same_shared_folder(const AccountRecord& a, const AccountRecord& b) {
  const Address one = parse_address(a.spec.url);
  const Address other = parse_address(b.spec.url);
  return a.id == b.id && one.read.empty() == other.read.empty() && one.shared == other.shared;
}

size_t share_parity(const Vault& vault, size_t places) {
  return std::min(vault.parity(), std::max<size_t>(places, 1) - 1);
}

Error no_read_access() {
  return {Fault::conflict, "a copy needs an account that others can read from, and none has read=",
          NextStep::add_read_access};
}

SharedFolders::SharedFolders(Vault& vault, std::vector<ShareAccount> places,
                             std::optional<size_t> parity)
    : vault_(vault),
      places_(std::move(places)),
      parity_(parity),
      pool_(open_folders(places_, core_of(vault).environment), core_of(vault).environment.timeouts,
            reporter_),
      reader_(pool_, reporter_) {
  const std::shared_ptr<Connections> connections = core_of(vault).connections();
  const AccountPool& own = connections->pool();
  for (const size_t position : pool_.everyone()) {
    const std::optional<size_t> same = own.position_of(pool_.member(position).id);
    const std::optional<Error> problem = same ? own.problem(*same) : std::nullopt;
    if (problem && problem->fault() != Fault::full) pool_.note_failure(position, *problem);
  }
  // Whoever uses a former folder says in its own words what that one's absence means.
  if (std::ranges::none_of(places_, &ShareAccount::is_former)) {
    reporter_.listener = &core_of(vault).reporter;
  }
}

std::map<AccountId, SharedFolders::Objects> SharedFolders::list() {
  std::vector<AccountRecord> records;
  records.reserve(places_.size());
  // A former folder that lies apart may be on a disk that is unplugged, and must not pass for
  // empty.
  std::vector<bool> may_make;
  may_make.reserve(places_.size());
  for (const ShareAccount& place : places_) {
    records.push_back(place.account);
    may_make.push_back(!vault_.read_only() &&
                       (!place.is_former || parse_address(place.account.spec.url).shared.empty()));
  }
  const auto task = [owners = open_members(records, core_of(vault_).environment), id = vault_.id(),
                     may_make](size_t at, Account& shared, const Call& call) {
    try {
      return list_shared(shared, call);
    } catch (const Error& error) {
      if (error.fault() != Fault::unreachable || !may_make[at]) throw;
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

SharedFolders::Remains SharedFolders::remove(
    const std::function<bool(const ShardId&)>& is_garbage) {
  Remains remains{list()};
  std::map<size_t, std::vector<ShardId>> doomed;
  std::vector<size_t> positions;
  for (auto& [account, objects] : remains.listings) {
    positions.push_back(pool_.position_of(account).value());
    std::vector<ShardId>& ids = doomed[positions.back()];
    for (const auto& [id, size] : objects) {
      if (is_garbage(id)) ids.push_back(id);
    }
    for (const ShardId& id : ids) objects.erase(id);
  }
  const std::vector<AccountPool::Outcome> outcomes =
      pool_.run(positions, positions.size(), AccountPool::Purpose::write,
                [doomed](size_t position, Account& shared, const Call& call) {
                  for (const ShardId& id : doomed.at(position)) {
                    shared.remove(id.hex(), call);
                    show_life(call);
                  }
                });
  for (size_t i = 0; i < positions.size(); ++i) {
    if (const AccountPool::Outcome& error = outcomes[i]) {
      pool_.note_failure(positions[i], *error);
      remains.failures.emplace(pool_.member(positions[i]).name, *error);
    }
  }
  for (const size_t position : pool_.everyone()) {
    if (doomed.contains(position)) continue;
    remains.failures.emplace(
        pool_.member(position).name,
        pool_.problem(position).value_or(Error(Fault::unreachable, "it gave no listing")));
  }
  return remains;
}

}  // namespace strew
