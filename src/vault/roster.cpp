#include "vault/roster.h"

namespace strew {
namespace {

constexpr std::string_view kRosterName = "roster";

/// A quota and read access belong to the account, however a device reaches it.
std::string with_stored_options(const std::string& given, const std::string& stored) {
  Address address = parse_address(given);
  const Address before = parse_address(stored);
  const bool takes_quota = !address.quota && before.quota;
  const bool takes_read =
      address.read.empty() && !before.read.empty() && address.kind == before.kind;
  if (takes_quota) address.quota = before.quota;
  if (takes_read) address.read = before.read;
  if (takes_read) address.shared = before.shared;
  return takes_quota || takes_read ? format_address(address) : given;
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

}  // namespace strew
