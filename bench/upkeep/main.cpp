// Measures what keeping many public shares in a network costs, and prints what bench/run's `upkeep`
// group shows: a name and a number on each line.
//
// Usage: strew-bench-upkeep FOLDER SHARES IDLE_SECONDS

#include <fmt/format.h>

#include <atomic>
#include <random>
#include <thread>

#include "drive/drive.h"
#include "overlay/sharing/outgoing.h"
#include "overlay/sharing/publishing/renewal.h"
#include "support/network/test_network.h"
#include "vault/api/files.h"
#include "vault/api/setup.h"

namespace strew {
namespace {

using namespace std::chrono_literals;
using Random = std::mt19937_64;

constexpr size_t kStockNodes = 40;
constexpr size_t kStrewNodes = 12;
/// Every tenth share is a folder.
constexpr size_t kFolderEvery = 10;
constexpr size_t kFilesInFolder = 8;
constexpr double kSecondsInDay = 86'400;

void report(std::string_view name, double value) {
  fmt::print("{} {}\n", name, value);
  std::fflush(stdout);
}

class Warnings final : public Reporter {
 public:
  void warn(const Message& message) override { fmt::print(stderr, "{}\n", message.text()); }
  void notice(const Message& /*message*/) override {}
};

/// The machine's clock, but for the time of day, which can be moved on.
class ForwardClock final : public Clock {
 public:
  Timestamp now() const override {
    const Timestamp real = system_clock().now();
    return {real.seconds + ahead_, real.nanoseconds};
  }
  Instant instant() const override { return system_clock().instant(); }
  void sleep(std::chrono::milliseconds time, const std::stop_token& stop) override {
    system_clock().sleep(time, stop);
  }
  void move_to(Timestamp time) { ahead_ += std::max<int64_t>(0, time.seconds - now().seconds); }

 private:
  std::atomic<int64_t> ahead_ = 0;
};

/// Of 3 to 11 letters.
std::string random_word(Random& random) {
  std::string word(3 + random() % 9, ' ');
  for (char& letter : word) letter = static_cast<char>('a' + random() % 26);
  return word;
}

/// Like "Holiday photos norway 2019".
std::string random_title(Random& random) {
  return fmt::format("{} {} {} {}", random_word(random), random_word(random), random_word(random),
                     1990 + random() % 40);
}

void write_random_file(Vault& vault, const Path& path, Random& random) {
  Bytes content(4 * kKiB, '\0');
  for (char& byte : content) byte = static_cast<char>(random());
  FileWriter writer(vault, Route::spool);
  writer.write(content);
  writer.finish(path, {});
}

void make_shares(Vault& vault, size_t count) {
  Random random(1);
  std::vector<Path> paths;
  for (size_t i = 0; i < count; ++i) {
    const bool is_folder = i % kFolderEvery == 0;
    const Path& path =
        paths.emplace_back(Path().child(random_title(random) + (is_folder ? "" : ".pdf")));
    if (!is_folder) {
      write_random_file(vault, path, random);
      continue;
    }
    make_folder(vault, path, true);
    for (size_t file = 0; file < kFilesInFolder; ++file) {
      const std::string name =
          fmt::format("{:02} {} {}.flac", file + 1, random_word(random), random_word(random));
      write_random_file(vault, path.child(name), random);
    }
  }
  vault.commit();
  const Change change = begin_change(vault, "sharing");
  for (const Path& path : paths)
    create_unannounced(change, path, {.kind = ShareKind::everyone, .tags = {random_word(random)}});
}

void require_done(const Pending& failure) {
  if (failure) throw Error(*failure);
}

/// A real drive, in real time. What it sends before it has settled down is counted apart.
void measure_idling(Vault& vault, std::chrono::seconds time) {
  Drive drive(vault, {}, system_clock());
  const auto sent = [&drive] {
    double bytes = 0;
    drive.network().use([&](Network& network) { bytes = network.peer().bytes_sent(); });
    return bytes;
  };
  std::this_thread::sleep_for(10s);
  const double at_start = sent();
  std::this_thread::sleep_for(time);
  report("start_bytes", at_start);
  report("idle_bytes_a_day", (sent() - at_start) * kSecondsInDay / time.count());
}

/// Moves the clock from each turn to the next, until each share has been renewed once. Each costs
/// its bytes again and again at the age that it had then.
void measure_renewing(Vault& vault, ForwardClock& clock, size_t shares) {
  Network network({.join = list_networks(vault), .full = true, .clock = &clock});
  const WithNetwork with_network = [&network](const auto& work) { work(network); };
  network.peer().wait_until_joined();
  const int64_t start = clock.now().seconds;
  const uint64_t at_start = network.peer().bytes_sent();
  double a_day = 0;
  Renewal renewal(vault, with_network);
  for (size_t i = 0; i < shares; ++i) {
    clock.move_to(renewal_outlook(vault, network).next_turn.value());
    const uint64_t before = network.peer().bytes_sent();
    renewal.send_next().value();
    a_day += (network.peer().bytes_sent() - before) * kSecondsInDay / (clock.now().seconds - start);
  }
  require_done(renewal.failure());
  report("cycle_bytes", network.peer().bytes_sent() - at_start);
  report("cycle_days", (clock.now().seconds - start) / kSecondsInDay);
  report("renewal_bytes_a_day", a_day);
}

void run(const std::filesystem::path& folder, size_t shares, std::chrono::seconds idle_time) {
  Warnings warnings;
  ForwardClock clock;
  NETWORK
  const Environment environment{
      .reporter = warnings, .clock = clock, .stretch_cost = {.memory_kib = 8, .passes = 1}};
  Vault vault = create_vault(folder / "home", "bench", {{"a", folder / "a"}}, 0, environment);
  join_network(vault, NAME);
  make_shares(vault, shares);
  {
    Network network(vault);
    require_done(update_and_renew(
        vault, [&network](const auto& work) { work(network); }, Settle::everything));
  }
  report("shares", shares);
  measure_idling(vault, idle_time);
  measure_renewing(vault, clock, shares);
}

}  // namespace
}  // namespace strew

int main(int count, char** words) try {
  if (count != 4) return 2;
  strew::run(words[1], std::stoul(words[2]), std::chrono::seconds(std::stoul(words[3])));
} catch (const std::exception& error) {
  fmt::print(stderr, "{}\n", error.what());
  return 1;
}
