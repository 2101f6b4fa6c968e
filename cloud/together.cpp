#include "cloud/together.h"

#include "base/worker_pool.h"
#include "cloud/names.h"

namespace strew {

void run_together(const std::vector<Errand>& errands, const Call& call) {
  constexpr size_t kMostHelpers = 5;
  if (errands.empty()) return;
  std::stop_source abandon;
  const std::stop_callback forward(call.stop, [&abandon] { abandon.request_stop(); });
  Call shared = call;
  shared.stop = abandon.get_token();
  WorkerPool helpers(kMostHelpers, errands.size());
  try {
    std::vector<std::future<void>> others;
    for (size_t i = 1; i < errands.size(); ++i) {
      others.push_back(helpers.submit([&errand = errands[i], &shared] {
        if (shared.stop.stop_requested()) throw cancelled_call();
        errand(shared);
      }));
    }
    errands.front()(shared);
    for (std::future<void>& other : others) other.get();
  } catch (const std::exception&) {
    abandon.request_stop();
    throw;
  }
}

}  // namespace strew
