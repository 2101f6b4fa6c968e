#pragma once

#include <mutex>
#include <optional>
#include <set>
#include <vector>

#include "index/pull.h"
#include "index/settings.h"
#include "scheduler/pack_reader.h"
#include "scheduler/pack_writer.h"
#include "vault/environment.h"
#include "vault/status.h"

namespace strew {

std::vector<Member> open_members(const std::vector<AccountRecord>& accounts,
                                 const Environment& environment);

AccountState state_of(Health health);

/// The open accounts, and what this process knows of them. Any thread may call it.
class Connections {
 public:
  Connections(std::vector<AccountRecord> accounts, size_t needed, Index& index,
              const Environment& environment);

  /// In the grid's order.
  const std::vector<AccountRecord>& accounts() const { return accounts_; }
  /// k and m.
  size_t needed() const { return needed_; }
  size_t parity() const { return accounts_.size() - needed_; }
  bool has_quorum() const { return grid_.reachable().size() >= needed_; }
  Grid& grid() { return grid_; }
  PackReader& reader() { return reader_; }

  /// `PackWriter::store`, within the accounts' quotas.
  PackLayout store(const Buffer& pack);

  /// What an account's `quota=` leaves for shards when it holds `used` bytes. Empty without one.
  std::optional<uint64_t> room_by_quota(size_t position, uint64_t used);

  /// Takes note of a pull's findings.
  void note(const Pulled& pulled);
  /// Gives the head of `state` to the accounts; see `push`.
  std::set<RootId> deliver(const IndexState& state);
  /// The accounts that took the head when it was last delivered.
  std::set<size_t> up_to_date();
  /// Set if the last pull left a head unread that an absent account might make readable.
  std::optional<Error> unread();
  /// The accounts that were found behind, and may lack shards, since the last call.
  std::set<size_t> take_behind();

  /// Saves the accounts' health and the damage that reads have found, for `status` and `sync`.
  void remember();
  void remember_damage();

 private:
  void apply_quotas();

  const std::vector<AccountRecord> accounts_;
  const size_t needed_;
  Index& index_;
  Clock& clock_;
  Grid grid_;
  PackReader reader_;
  PackWriter writer_;
  std::once_flag quotas_applied_;
  std::mutex mutex_;
  HeadListings listings_;
  std::set<size_t> behind_;
  std::set<size_t> up_to_date_;
  std::set<std::string> orphans_;
  std::optional<Error> unread_;
  std::set<AccountId> took_shards_;
};

}  // namespace strew
