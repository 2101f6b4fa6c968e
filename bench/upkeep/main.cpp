// Measures what keeping many public shares in a network costs, and prints what bench/run's `upkeep`
// group shows: a name and a number on each line.
//
// Usage: strew-bench-upkeep FOLDER SHARES IDLE_SECONDS    what an idle server sends
//        strew-bench-upkeep FOLDER SHARES                 how long a sync takes with packets lost

#include <fmt/format.h>

#include <atomic>
#include <deque>
#include <random>
#include <thread>

#include "drive/drive.h"
#include "overlay/sharing/outgoing.h"
#include "overlay/sharing/publishing/renewal.h"
#include "support/nodes/bad_line.h"
#include "support/nodes/stock_network.h"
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
constexpr double kLoss = 0.1;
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

dht::Sketch write_random_file(Vault& vault, const Path& path, Random& random) {
  Bytes content(4 * kKiB, '\0');
  for (char& byte : content) byte = static_cast<char>(random());
  FileWriter writer(vault, Route::spool);
  writer.write(content);
  writer.finish(path, {});
  dht::Sketcher sketcher;
  sketcher.add(content);
  return sketcher.finish();
}

/// They are direct, and are not announced yet.
void make_shares(Vault& vault, size_t count) {
  Random random(1);
  std::map<std::string, std::vector<dht::Sketch>> sketches;
  while (sketches.size() < count) {
    const bool is_folder = sketches.size() % kFolderEvery == 0;
    const std::string name = random_title(random) + (is_folder ? "" : ".pdf");
    const Path path = Path().child(name);
    if (!is_folder) {
      sketches[name] = {write_random_file(vault, path, random)};
      continue;
    }
    make_folder(vault, path, Parents::must_exist);
    for (size_t track = 1; track <= kFilesInFolder; ++track) {
      const std::string file =
          fmt::format("{:02} {} {}.flac", track, random_word(random), random_word(random));
      sketches[name].push_back(write_random_file(vault, path.child(file), random));
    }
  }
  vault.commit();
  const Change change = begin_change(vault, "sharing");
  for (const auto& one : sketches) {
    create_share(change, Path().child(one.first),
                 {.kind = ShareKind::everyone, .tags = {random_word(random)}, .sketch = [&one] {
                    return encode_sketches(one.second);
                  }});
  }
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

/// Notes all shares as published just now, and sends nothing. That halves the run, and a renewal
/// sends the same whether or not the nodes have the records.
void note_as_published(Vault& vault) {
  Network none(dht::PeerOptions{});
  // This records what they are posted under, and then fails for want of a network.
  std::ignore = update_shares(
      vault, [&none](const auto& work) { work(none); }, Settle::what_is_due);
  const Identity me(vault);
  const Network network(vault);
  const int64_t now = vault.environment().clock.now().seconds;
  change_ledger(vault, [&](Ledger& ledger) {
    for (const auto& one : list_publications(vault, me, network))
      ledger[one->subject] = {one->content, networks_digest(network.names()), now, true};
  });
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
  const uint64_t before = network.peer().bytes_sent();
  renewal.check();
  report("check_bytes", network.peer().bytes_sent() - before);
}

/// A vault whose shares wait to be published on `network`.
class Owner {
 public:
  Owner(const std::filesystem::path& folder, const std::string& network, size_t shares,
        Clock& clock)
      : vault(create_vault(folder / "home", "bench", {{"a", folder / "a"}}, 0,
                           {.reporter = warnings,
                            .clock = clock,
                            .stretch_cost = {.memory_kib = 8, .passes = 1}})) {
    join_network(vault, network);
    make_shares(vault, shares);
    report("shares", shares);
  }

  /// What `strew sync` does about shares. Returns the seconds that it took.
  double sync() {
    const Instant start = system_clock().instant();
    Network network(vault);
    const WithNetwork with_network = [&network](const auto& work) { work(network); };
    require_done(update_and_renew(vault, with_network, Settle::everything));
    return std::chrono::duration<double>(system_clock().instant() - start).count();
  }

  static inline Warnings warnings;
  Vault vault;
};

void run_idle(const std::filesystem::path& folder, size_t shares, std::chrono::seconds idle_time) {
  for (const char* name : {"idler", "owner"}) std::filesystem::create_directory(folder / name);
  ForwardClock clock;
  const test::StockNetwork stock(kStockNodes);
  std::deque<dht::Peer> nodes;
  while (nodes.size() < kStrewNodes) {
    nodes.emplace_back(dht::PeerOptions{.join = {stock.address(nodes.size())},
                                        .full = true,
                                        .listen = "127.0.0.1:0",
                                        .clock = &clock});
    nodes.back().wait_until_joined();
  }
  // With fewer, a record would have fewer copies than in a real network, and cost less.
  for (int tries = 0; dht::Peer({.join = {stock.address()}}).probe().front().strew_nodes < 8;
       ++tries) {
    if (tries == 60) throw Error(Fault::failed, "the strew nodes do not find each other");
    std::this_thread::sleep_for(1s);
  }
  // It has a direct share, and so waits for callers. What grows with the shares is counted below.
  Owner idler(folder / "idler", stock.address(), 0, clock);
  Random random(2);
  write_random_file(idler.vault, Path().child("file"), random);
  idler.vault.commit();
  create_share(begin_change(idler.vault, "sharing"), Path().child("file"), {});
  measure_idling(idler.vault, idle_time);

  Owner owner(folder / "owner", stock.address(), shares, clock);
  note_as_published(owner.vault);
  measure_renewing(owner.vault, clock, shares);
}

void run_lossy(const std::filesystem::path& folder, size_t shares) {
  const dht::Peer node({.full = true, .listen = "127.0.0.1:0"});
  Owner owner(folder, node.address(), shares, system_clock());
  const test::BadLine line(kLoss);
  report("lossy_sync_seconds", owner.sync());
  report("lost_percent", 100.0 * line.lost() / line.packets());
  report("next_sync_seconds", owner.sync());
}

}  // namespace
}  // namespace strew

int main(int count, char** words) try {
  if (count == 3) {
    strew::run_lossy(words[1], std::stoul(words[2]));
  } else if (count == 4) {
    strew::run_idle(words[1], std::stoul(words[2]), std::chrono::seconds(std::stoul(words[3])));
  } else {
    return 2;
  }
} catch (const std::exception& error) {
  fmt::print(stderr, "{}\n", error.what());
  return 1;
}
