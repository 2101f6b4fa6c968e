#include "vault/status.h"

#include <sys/stat.h>

#include <algorithm>

#include "base/text.h"
#include "vault/account_log.h"
#include "vault/audit.h"
#include "vault/exposure.h"
#include "vault/parts.h"
#include "vault/seen.h"

namespace strew {
namespace {

using Rooms = std::map<size_t, std::optional<uint64_t>>;

/// The room on each reachable account, given what each one holds.
Rooms ask_rooms(Connections& connections, const std::map<size_t, uint64_t>& used) {
  struct Room {
    std::optional<uint64_t> bytes;
    std::optional<dev_t> disk;
  };
  Grid& grid = connections.grid();
  const auto answers = ask(
      grid, grid.reachable(), 0, Grid::Purpose::question,
      [accounts = connections.accounts()](size_t position, Account& account, const Call& call) {
        const Address address = parse_address(accounts[position].spec.url);
        struct stat status {};
        const bool local =
            address.kind == AccountKind::folder && ::stat(address.path.c_str(), &status) == 0;
        return Room{account.free_bytes(call), local ? std::optional(status.st_dev) : std::nullopt};
      });
  Rooms rooms;
  for (const size_t position : grid.reachable()) {
    Room room = answers.values.contains(position) ? answers.values.at(position) : Room();
    // Folders on one disk share its room.
    if (room.bytes && room.disk) {
      *room.bytes /= std::ranges::count_if(
          answers.values, [&](const auto& other) { return other.second.disk == room.disk; });
    }
    const std::optional<uint64_t> by_quota = connections.room_by_quota(position, used.at(position));
    rooms[position] = by_quota ? std::min(*by_quota, room.bytes.value_or(UINT64_MAX)) : room.bytes;
  }
  return rooms;
}

/// Packs are as wide as there are accounts with room, and need one more than the parity.
std::optional<uint64_t> room_for_files(const Rooms& rooms, size_t parity) {
  std::vector<uint64_t> sizes;
  for (const auto& [position, room] : rooms) sizes.push_back(room.value_or(UINT64_MAX));
  std::ranges::sort(sizes);
  uint64_t total = 0;
  for (size_t i = 0; i + parity < sizes.size(); ++i) {
    if (sizes[i] == UINT64_MAX) return std::nullopt;
    total += sizes[i];
  }
  return sizes.size() > parity ? std::optional(total) : std::nullopt;
}

std::map<size_t, uint64_t> used_by_index(Index& index, const Grid& grid) {
  std::map<AccountId, uint64_t> by_account = shard_bytes_by_account(index);
  std::map<size_t, uint64_t> used;
  for (const size_t position : grid.everyone())
    used[position] = by_account[grid.member(position).id];
  return used;
}

void judge(AccountStatus& account, const Shortfall* lack, const Sighting& last) {
  if (account.state != AccountState::ok) return;
  if (last.state == AccountState::full || account.free_bytes == 0) {
    account.state = AccountState::full;
    account.problem = Error(Fault::full, "it has no room", "Free some, then run `strew sync`.");
  } else if (lack != nullptr && !lack->is_none()) {
    account.state = AccountState::stale;
    account.problem =
        Error(Fault::missing, "it lacks objects that it should hold", "Run `strew sync`.");
  }
}

/// How many more accounts may go. Negative if too many have.
int spare_accounts(const Audit& audit, size_t needed) {
  int with_part = 0;
  int with_index = 0;
  for (const auto& [position, lack] : audit.accounts) {
    with_part += lack.lacks_part ? 0 : 1;
    with_index += lack.lacks_head || !lack.bundles.empty() ? 0 : 1;
  }
  // This home can put back key parts and the index, so their loss is not the vault's.
  const int of_copies = std::max(0, std::min(with_part - static_cast<int>(needed), with_index - 1));
  const int of_accounts = static_cast<int>(audit.accounts.size()) - static_cast<int>(needed);
  return std::min({of_copies, of_accounts, audit.least_spare.value_or(of_accounts)});
}

/// A pack that is beyond rebuilding may hold nothing that a file needs.
bool are_files_readable(VaultParts& parts, Connections& connections, const Audit& audit) {
  CheckReport report;
  Exposure(parts, connections, audit).assess(report, 0);
  return report.lost + report.out_of_reach == 0;
}

}  // namespace

Status survey(Vault& vault) {
  VaultParts& parts = vault.parts();
  const std::shared_ptr<Connections> connections = parts.connections();
  Grid& grid = connections->grid();
  connections->remember();
  const Audit found = audit(parts, *connections, grid.reachable());
  std::map<size_t, uint64_t> used = used_by_index(parts.index, grid);
  for (const auto& [position, lack] : found.accounts) used[position] = lack.used_bytes;
  const Rooms rooms = ask_rooms(*connections, used);

  Status status;
  status.pending_bytes = vault.waiting_bytes();
  AccountLog log = load_account_log(*parts.home);
  std::map<AccountId, AccountState> states;
  for (const size_t position : grid.everyone()) {
    const AccountRecord& record = connections->accounts()[position];
    AccountStatus account{record.spec.name,
                          record.spec.url,
                          state_of(grid.health(position)),
                          {},
                          used[position],
                          rooms.contains(position) ? rooms.at(position) : std::nullopt,
                          grid.problem(position)};
    const Shortfall* lack =
        found.accounts.contains(position) ? &found.accounts.at(position) : nullptr;
    judge(account, lack, log[record.id]);
    status.pending_bytes += lack != nullptr ? lack->bytes : 0;
    status.degraded = status.degraded || account.state != AccountState::ok;
    states[record.id] = account.state;
    status.accounts.push_back(std::move(account));
  }
  log_account_states(*parts.home, states, parts.environment.clock.now());
  log = load_account_log(*parts.home);
  for (const size_t position : grid.everyone()) {
    status.accounts[position].since = log[grid.member(position).id].since;
  }

  const int spare = spare_accounts(found, connections->needed());
  status.whole =
      spare >= 0 || (vault.has_quorum() && are_files_readable(parts, *connections, found));
  status.can_lose = std::max(spare, 0);
  status.degraded = status.whole && (status.degraded || status.can_lose < connections->parity());
  status.free_bytes = room_for_files(rooms, connections->parity());
  status.last_put = std::max(last_event(parts.index, Event::put), last_local_put(*parts.home));
  status.last_check = last_check(vault);
  return status;
}

Space measure_space(Vault& vault) {
  VaultParts& parts = vault.parts();
  const std::shared_ptr<Connections> connections = parts.connections();
  Space space{parts.spool.bytes(), std::nullopt};
  for_each_pack(parts.index, [&](const PackId& /*id*/, const PackLayout& layout) {
    space.used_bytes += layout.size;
  });
  space.free_bytes =
      room_for_files(ask_rooms(*connections, used_by_index(parts.index, connections->grid())),
                     connections->parity());
  return space;
}

}  // namespace strew
