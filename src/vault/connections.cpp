#include "vault/connections.h"

#include "cloud/open_account.h"
#include "index/contents.h"
#include "index/push.h"
#include "index/suspects.h"
#include "vault/account_log.h"

namespace strew {

std::vector<Member> open_members(const std::vector<AccountRecord>& accounts,
                                 const Environment& environment) {
  std::vector<Member> members;
  members.reserve(accounts.size());
  for (const AccountRecord& account : accounts) {
    members.push_back({account.id, account.spec.name,
                       environment.open_account ? environment.open_account(account.spec)
                                                : open_account(account.spec, environment.clock)});
  }
  return members;
}

AccountState state_of(Health health) {
  switch (health) {
    case Health::ok:
      return AccountState::ok;
    case Health::denied:
      return AccountState::denied;
    case Health::full:
      return AccountState::full;
    default:
      return AccountState::offline;
  }
}

Connections::Connections(std::vector<AccountRecord> accounts, size_t needed, Index& index,
                         const Environment& environment)
    : accounts_(std::move(accounts)),
      needed_(needed),
      index_(index),
      clock_(environment.clock),
      grid_(open_members(accounts_, environment), environment.patience, environment.reporter),
      reader_(grid_, environment.reporter),
      writer_(grid_, parity(), environment.reporter) {}

PackLayout Connections::store(const Buffer& pack) {
  std::call_once(quotas_applied_, [this] { apply_quotas(); });
  try {
    PackLayout layout = writer_.store(pack);
    const std::scoped_lock lock(mutex_);
    for (const Shard& shard : layout.shards) took_shards_.insert(shard.account);
    return layout;
  } catch (const Error&) {
    remember();
    throw;
  }
}

std::optional<uint64_t> Connections::room_by_quota(size_t position, uint64_t used) {
  const std::optional<uint64_t> quota = parse_address(accounts_[position].spec.url).quota;
  if (!quota) return std::nullopt;
  // A hundredth is left for the index, which every account must be able to take.
  const uint64_t taken = used + std::max(*quota / 100, 256 * kKiB);
  return *quota - std::min(*quota, taken);
}

void Connections::apply_quotas() {
  std::vector<size_t> limited = grid_.everyone();
  std::erase_if(limited, [this](size_t position) { return !room_by_quota(position, 0); });
  std::vector<size_t> asked = limited;
  std::erase_if(asked, [this](size_t position) { return grid_.health(position) != Health::ok; });
  auto used = ask(grid_, asked, 0, Grid::Purpose::write,
                  [](size_t /*position*/, Account& account, const Call& call) {
                    uint64_t bytes = 0;
                    for (const ObjectInfo& object : account.list("", call)) bytes += object.size;
                    return bytes;
                  });
  for (const size_t position : limited) {
    if (!used.values.contains(position)) {
      used.values[position] = shard_bytes_by_account(index_)[accounts_[position].id];
    }
    writer_.limit_room(position, room_by_quota(position, used.values[position]).value_or(0));
  }
}

void Connections::note(const Pulled& pulled) {
  const std::scoped_lock lock(mutex_);
  listings_ = pulled.listings;
  orphans_ = pulled.orphans;
  unread_ =
      pulled.unread && pulled.unread->fault() == Fault::unreachable ? pulled.unread : std::nullopt;
  behind_.insert(pulled.behind.begin(), pulled.behind.end());
}

std::set<RootId> Connections::deliver(const IndexState& state) {
  std::unique_lock lock(mutex_);
  HeadListings listings = listings_;
  const std::set<std::string> orphans = orphans_;
  lock.unlock();
  std::set<RootId> roots = push(index_, state, grid_, needed_, listings, orphans);
  lock.lock();
  up_to_date_.clear();
  for (const auto& [position, heads] : listings) {
    if (holds(heads, state.head->name.object_name(), state.head->object.size()))
      up_to_date_.insert(position);
  }
  listings_ = std::move(listings);
  return roots;
}

std::set<size_t> Connections::up_to_date() {
  const std::scoped_lock lock(mutex_);
  return up_to_date_;
}

std::optional<Error> Connections::unread() {
  const std::scoped_lock lock(mutex_);
  return unread_;
}

std::set<size_t> Connections::take_behind() {
  const std::scoped_lock lock(mutex_);
  return std::exchange(behind_, {});
}

void Connections::remember_damage() {
  ObjectNames damaged;
  for (const ShardId& shard : reader_.take_damaged()) damaged.insert(object_name(shard));
  add_suspects(index_.home(), damaged);
}

void Connections::remember() {
  remember_damage();
  std::unique_lock lock(mutex_);
  const std::set<AccountId> took_shards = std::exchange(took_shards_, {});
  lock.unlock();
  AccountLog log = load_account_log(index_.home());
  std::map<AccountId, AccountState> states;
  for (const size_t position : grid_.everyone()) {
    const AccountId& id = accounts_[position].id;
    const AccountState seen = state_of(grid_.health(position));
    // That an account answers does not show that it has caught up, or has room again.
    const bool undecided = log[id].state == AccountState::stale ||
                           (log[id].state == AccountState::full && !took_shards.contains(id));
    if (seen != AccountState::ok || !undecided) states[id] = seen;
  }
  log_account_states(index_.home(), states, clock_.now());
}

}  // namespace strew
