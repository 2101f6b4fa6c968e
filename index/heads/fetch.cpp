#include "index/heads/fetch.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/text.h"
#include "base/worker_pool.h"
#include "index/heads/ask.h"
#include "index/home/suspects.h"

namespace strew {

Bytes Fetcher::fetch(const std::string& name, uint64_t limit, const std::vector<size_t>& holders,
                     const std::function<bool(ByteView)>& is_right) {
  const auto get = [name, limit](size_t /*position*/, Account& account, const Call& call) {
    return account.get(name, limit, call);
  };
  Error failure(Fault::missing, "no reachable account holds " + name);
  // Each account is asked briefly first. Those that stalled are then asked again, with patience.
  std::vector<size_t> queue = holders;
  for (size_t turn = 0; turn < queue.size(); ++turn) {
    const size_t position = queue[turn];
    const bool patient = turn >= holders.size();
    Answers<Bytes> answer =
        ask(pool_, {position}, patient ? 1 : 0,
            patient ? AccountPool::Purpose::write : AccountPool::Purpose::question, get);
    if (!answer.values.empty() && is_right(answer.values[position])) {
      return std::move(answer.values[position]);
    }
    const Fault fault = answer.errors.empty() ? Fault::corrupt : answer.errors.at(position).fault();
    if (fault == Fault::corrupt) {
      reporter_.warn({fmt::format("account {} holds a damaged copy of {}",
                                  quote(pool_.member(position).name), name),
                      NextStep::sync_to_mend});
      add_suspects(home_, {name});
      failure = Error(Fault::corrupt, "every reachable copy of " + name + " is damaged",
                      NextStep::sync_elsewhere);
    } else if (fault != Fault::missing && !patient) {
      queue.push_back(position);
    } else if (fault != Fault::missing) {
      pool_.note_failure(position, answer.errors.at(position));
      failure = Error(Fault::unreachable, "no account gave " + name, "Try again later.");
    }
  }
  throw Error(failure);
}

void Fetcher::fetch_bundle(const BundleId& id, const BundleFolder& folder, size_t turn) {
  std::vector<size_t> order = pool_.reachable();
  if (order.empty()) throw pool_.too_few("reading the index", 1);
  std::ranges::rotate(order, order.begin() + static_cast<ptrdiff_t>(turn % order.size()));
  folder.add(fetch(object_name(id), kMaxBundleSize, order,
                   [&id](ByteView bundle) { return bundle_id_of(bundle) == id; }));
}

void Fetcher::fetch_bundles(const std::vector<BundleId>& ids, const BundleFolder& folder) {
  constexpr size_t kAtOnce = 4;
  WorkerPool workers(kAtOnce, kAtOnce);
  std::vector<std::future<void>> jobs;
  jobs.reserve(ids.size());
  for (const BundleId& id : ids) {
    jobs.push_back(workers.submit([&, id, turn = jobs.size()] { fetch_bundle(id, folder, turn); }));
  }
  for (std::future<void>& job : jobs) job.get();
}

}  // namespace strew
