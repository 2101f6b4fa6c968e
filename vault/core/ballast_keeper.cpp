#include "vault/core/ballast_keeper.h"

#include <algorithm>

#include "index/heads/ballast.h"

namespace strew {
namespace {

/// The home's note of the size that an account had no room for.
constexpr std::string_view kRefusedBallastName = "refused ballast";

template <typename Errors>
size_t count_full(const Errors& errors) {
  return std::ranges::count_if(errors,
                               [](const auto& each) { return each.second.fault() == Fault::full; });
}

}  // namespace

size_t renew_ballast(Account& account, const Call& call, size_t size, bool has) {
  if (!has) return put_ballast_that_fits(account, call, size);
  put_ballast(account, call, size);
  return size;
}

void give_ballast(VaultCore& core, size_t size) {
  enum class Given { nothing, all, a_part };
  const std::shared_ptr<Connections> connections = core.connections();
  const auto given =
      ask(connections->pool(), connections->pool().reachable(), 0, AccountPool::Purpose::write,
          [size](size_t /*position*/, Account& account, const Call& call) {
            if (has_ballast(account, size, call)) return Given::nothing;
            const bool has = size > kBallastSize && has_ballast(account, kBallastSize, call);
            return renew_ballast(account, call, size, has) < size ? Given::a_part : Given::all;
          });
  const auto count_given = [&given](Given how) {
    return std::ranges::count_if(given.values,
                                 [how](const auto& one) { return one.second == how; });
  };
  if (!given.errors.empty() || count_given(Given::nothing) < std::ssize(given.values))
    connections->rooms().forget();
  // An earlier note may be of a larger index, whose ballast is no longer needed.
  if (count_full(given.errors) > 0 || count_given(Given::a_part) > 0 ||
      core.home->load(kRefusedBallastName)) {
    core.home->store(kRefusedBallastName, RecordWriter().number(size).finish());
  }
}

bool is_ballast_running_out(VaultCore& core) {
  const std::optional<Bytes> note = core.home->load(kRefusedBallastName);
  if (!note) return false;
  const std::shared_ptr<Connections> connections = core.connections();
  AccountPool& pool = connections->pool();
  if (!connections->has_quorum()) return false;
  const auto asked = ask(pool, pool.reachable(), 0, AccountPool::Purpose::write,
                         [half = RecordReader(*note).number() / 2](
                             size_t /*position*/, Account& account, const Call& call) {
                           if (has_ballast(account, half, call)) return false;
                           put_ballast(account, call, half);
                           return true;
                         });
  if (std::ranges::any_of(asked.values, [](const auto& one) { return one.second; }))
    connections->rooms().forget();
  // Or each further change would wait for that account again.
  for (const auto& [position, error] : asked.errors) {
    if (error.fault() != Fault::full) pool.note_failure(position, error);
  }
  if (count_full(asked.errors) > connections->parity()) return true;
  if (asked.values.size() < connections->needed()) return false;
  core.home->forget(kRefusedBallastName);
  return false;
}

}  // namespace strew
