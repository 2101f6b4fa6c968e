#include <gmock/gmock.h>
#include <unistd.h>

#include <condition_variable>
#include <fstream>
#include <future>
#include <thread>

#include <utility>
#include "support/vaults/test_vault.h"
#include "vault/api/files.h"
#include "vault/api/setup.h"
#include "vault/api/status.h"
#include "vault/api/transfer.h"

namespace strew::test {
namespace {

using namespace std::chrono_literals;

/// Whether every other thread of the process is waiting for something. One that is ready to run,
/// or in the middle of a disk's work, is not: so the machine's load does not matter.
bool are_other_threads_waiting() {
  for (const auto& task : std::filesystem::directory_iterator("/proc/self/task")) {
    if (task.path().filename() == std::to_string(gettid())) continue;
    std::string line;
    std::getline(std::ifstream(task.path() / "stat"), line);
    if (line.empty() || line.at(line.rfind(')') + 2) != 'S') return false;
  }
  return true;
}

/// Holds every request until nothing else can happen, and then answers them all. The number of
/// such rounds is the longest chain of requests.
class Lockstep {
 public:
  size_t count_rounds(World& world, const std::function<void()>& command) {
    for (size_t i = 0; i < world.size(); ++i) {
      world.account(i).set_hook([this](auto, auto) { await_round(); });
    }
    std::future<void> running = std::async(std::launch::async, command);
    // The threads are not seen all at one instant, so one look is not enough.
    for (int calm = 0; running.wait_for(1ms) != std::future_status::ready;) {
      calm = are_other_threads_waiting() ? calm + 1 : 0;
      const std::scoped_lock lock(mutex_);
      if (calm < 10 || !std::exchange(any_held_, false)) continue;
      calm = 0;
      ++rounds_;
      released_.notify_all();
    }
    for (size_t i = 0; i < world.size(); ++i) world.account(i).set_hook({});
    running.get();
    return std::exchange(rounds_, 0);
  }

 private:
  void await_round() {
    std::unique_lock lock(mutex_);
    any_held_ = true;
    released_.wait(lock, [this, round = rounds_] { return rounds_ != round; });
  }

  std::mutex mutex_;
  std::condition_variable released_;
  size_t rounds_ = 0;
  bool any_held_ = false;
};

// The counts leave one request to spare: a WebDAV server on plain http first asks for the login.
TEST(RoundTrips, AreFewForSmallCommandsOnAnUpToDateHome) {
  for (const std::string options : {"", "?quota=1GiB"}) {
    World world;
    world.environment.timeouts = {1h, 1h, 1h, 1h};
    std::vector<AccountSpec> specs = world.specs();
    for (AccountSpec& spec : specs) spec.url += options;
    world.account(0).set_capacity(kGiB);
    {
      Vault vault = create_vault(world.home("first"), kPassphrase, specs, 1, world.environment);
      measure_space(vault);
      store(vault, "/earlier", noise(4000));
    }
    write_file(world.scratch / "small", noise(4000, 2));
    Lockstep lockstep;
    const auto rounds_of = [&](const std::function<void(Vault&)>& command) {
      return lockstep.count_rounds(world, [&] {
        Vault vault = world.open();
        command(vault);
      });
    };
    // Markers and heads; shards; index; head; keys and old heads.
    EXPECT_EQ(rounds_of([&](Vault& vault) { put(vault, world.scratch / "small", "/", {}); }), 5U);
    EXPECT_EQ(rounds_of([](Vault& vault) { list_folder(vault, FolderId()); }), 1U);
    EXPECT_EQ(rounds_of([&](Vault& vault) {
                get(vault, Path::parse("/small"), world.scratch / "back", {});
              }),
              2U);
    EXPECT_EQ(contents_of(world.scratch / "back"), noise(4000, 2));
  }
}

}  // namespace
}  // namespace strew::test
