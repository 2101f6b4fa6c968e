#pragma once

#include <memory>
#include <vector>

#include "scheduler/pack_reader.h"
#include "scheduler/pack_writer.h"
#include "support/common/observers.h"
#include "support/common/scratch.h"
#include "support/fakes/memory_account.h"

namespace strew::test {

using namespace std::chrono_literals;
using Mode = MemoryAccount::Mode;
using Operation = MemoryAccount::Operation;

// Each test shortens only the waits that it means to run out, so that load cannot end another.
inline constexpr std::chrono::milliseconds kNever = 1h;
inline constexpr std::chrono::milliseconds kSoon = 4ms;

/// Accounts in memory named "a", "b" and so on, with a pool, a writer and a reader over them.
struct Rig {
  Rig(size_t k, size_t m, const Timeouts& timeouts = {kNever, kNever, kNever, kNever})
      : pool(make_members(k + m), timeouts, reporter),
        writer(pool, m, reporter),
        reader(pool, reporter) {}
  /// Lets stuck calls go.
  ~Rig() {
    for (const auto& account : accounts) account->set_mode(Mode::ok);
  }

  std::vector<Member> make_members(size_t count) {
    std::vector<Member> members;
    for (size_t i = 0; i < count; ++i) {
      accounts.push_back(std::make_shared<MemoryAccount>());
      members.push_back(
          {random_id<AccountId>(), std::string(1, static_cast<char>('a' + i)), accounts.back()});
    }
    return members;
  }

  PackLayout store(ByteView pack) { return writer.store(Buffer::copy_of(pack)); }
  Bytes read(const PackLayout& layout) { return Bytes(reader.read(layout, 0, layout.size).view()); }

  size_t position_of(const Shard& shard) const { return pool.position_of(shard.account).value(); }
  MemoryAccount& holder(const Shard& shard) const { return *accounts[position_of(shard)]; }
  std::string quoted_name(const Shard& shard) const {
    return "'" + pool.member(position_of(shard)).name + "'";
  }
  Bytes stored(const Shard& shard) const {
    return holder(shard).snapshot().at(object_name(shard.id));
  }
  void replace(const Shard& shard, const Bytes& bytes) const {
    holder(shard).set(object_name(shard.id), bytes);
  }
  void erase(const Shard& shard) const { holder(shard).erase(object_name(shard.id)); }

  size_t object_count() const {
    size_t count = 0;
    for (const auto& account : accounts) count += account->snapshot().size();
    return count;
  }
  size_t warning_count() const { return std::ranges::count(reporter.warnings(), '\n'); }

  RecordingReporter reporter;
  std::vector<std::shared_ptr<MemoryAccount>> accounts;
  AccountPool pool;
  PackWriter writer;
  PackReader reader;
};

}  // namespace strew::test
