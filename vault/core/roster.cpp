#include "vault/core/roster.h"

#include <algorithm>
#include <utility>

namespace strew {
namespace {

constexpr std::string_view kRosterName = "roster";

std::string_view note_for(Leavers list) {
  return list == Leavers::former ? "former accounts" : "departed";
}

Wrapping completed(Wrapping given, const Wrapping& stored) {
  if (given.accepts.empty()) given.accepts = stored.accepts;
  if (!given.max_object) given.max_object = stored.max_object;
  if (given.cover.empty() && std::ranges::any_of(given.accepts, is_picture)) {
    given.cover = stored.cover;
  }
  return given;
}

/// Limits, carriers and read access belong to the account, however a device reaches it.
std::string with_stored_options(const std::string& given, const std::string& stored) {
  Address address = parse_address(given);
  const Address before = parse_address(stored);
  const bool takes_quota = !address.quota && before.quota;
  const bool takes_read =
      address.read.empty() && !before.read.empty() && address.kind == before.kind;
  const Wrapping wrapping = completed(address.wrapping, before.wrapping);
  const bool takes_wrapping = std::exchange(address.wrapping, wrapping) != wrapping;
  if (takes_quota) address.quota = before.quota;
  if (takes_read) address.read = before.read;
  if (takes_read) address.shared = before.shared;
  return takes_quota || takes_read || takes_wrapping ? format_address(address) : given;
}

}  // namespace

void Roster::update(std::vector<AccountRecord> stored, size_t stored_parity) {
  parity = stored_parity;
  std::map<AccountId, Override> in_force;
  for (AccountRecord& account : stored) {
    const auto found = overrides.find(account.id);
    if (found == overrides.end() || found->second.instead_of != account.spec) continue;
    account.spec.url = with_stored_options(found->second.given.url, account.spec.url);
    account.spec.secret = found->second.given.secret;
    in_force.insert(*found);
  }
  accounts = std::move(stored);
  overrides = std::move(in_force);
}

Roster Roster::load(Home& home) {
  const std::optional<Bytes> record = home.load(kRosterName);
  if (!record) throw home.damaged();
  RecordReader in(*record);
  Roster roster;
  roster.read_only = in.number() != 0;
  for (RecordReader list = in.record(); !list.at_end();) {
    const auto id = list.id<AccountId>();
    roster.accounts.push_back(AccountRecord::decode(id, list.bytes()));
    if (const ByteView stored = list.bytes(); !stored.empty()) {
      roster.overrides[id] = {AccountRecord::decode(id, stored).spec, roster.accounts.back().spec};
    }
  }
  roster.parity = in.number();
  return roster;
}

void Roster::save(Home& home) const {
  RecordWriter list;
  for (const AccountRecord& account : accounts) {
    const auto found = overrides.find(account.id);
    list.id(account.id).bytes(account.encode());
    list.bytes(found == overrides.end()
                   ? Bytes()
                   : AccountRecord{account.id, account.rank, found->second.instead_of}.encode());
  }
  home.store(kRosterName,
             RecordWriter().number(read_only ? 1 : 0).bytes(list.finish()).number(parity).finish());
}

std::vector<AccountRecord> load_leavers(Home& home, Leavers list) {
  const std::optional<Bytes> note = home.load(note_for(list));
  if (!note) return {};
  std::vector<AccountRecord> accounts;
  for (RecordReader in(*note); !in.at_end();) {
    const auto id = in.id<AccountId>();
    accounts.push_back(AccountRecord::decode(id, in.bytes()));
  }
  return accounts;
}

void save_leavers(Home& home, Leavers list, const std::vector<AccountRecord>& accounts) {
  if (accounts.empty()) return home.forget(note_for(list));
  RecordWriter out;
  for (const AccountRecord& account : accounts) out.id(account.id).bytes(account.encode());
  home.store(note_for(list), out.finish());
}

void remember_former_accounts(Home& home, const Roster& before, const Roster& after) {
  std::vector<AccountRecord> former = load_leavers(home, Leavers::former);
  for (const AccountRecord& account : before.accounts) {
    if (std::ranges::count(after.accounts, account.id, &AccountRecord::id) == 0)
      former.push_back(account);
  }
  if (!after.read_only) save_leavers(home, Leavers::former, former);
}

}  // namespace strew
