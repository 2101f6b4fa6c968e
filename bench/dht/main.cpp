// Runs a network of real nodes on loopback, and prints what bench/run's `dht` group shows: a name
// and a number on each line. With the argument `mixed`, most of the nodes are stock ones.

#include <fmt/format.h>
#include <sys/resource.h>

#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <functional>
#include <latch>
#include <random>
#include <thread>

#include "support/network/searching.h"
#include "support/nodes/bad_line.h"
#include "support/nodes/stock_network.h"

namespace strew::dht {
namespace {

using Steady = std::chrono::steady_clock;
using Random = std::mt19937_64;

constexpr size_t kNodes = 700;
constexpr size_t kNamedFiles = 100;
constexpr size_t kQueries = 300;
constexpr size_t kSketchedFiles = 100;
constexpr size_t kPublishers = 20;
constexpr size_t kPostingsEach = 50;
constexpr size_t kSearchersAtOnce = 4;
constexpr size_t kStrewNodesInMix = kNodes / 20;
constexpr size_t kBulkShares = 50;
/// On a bad line they mostly wait.
constexpr size_t kClientsOnBadLine = 20;

void report(std::string_view name, double value) {
  fmt::print("{} {}\n", name, value);
  std::fflush(stdout);
}

double seconds_since(Steady::time_point start) {
  return std::chrono::duration<double>(Steady::now() - start).count();
}

void on_threads(size_t threads, size_t jobs, const std::function<void(size_t)>& job) {
  std::atomic<size_t> next = 0;
  std::vector<std::jthread> running;
  while (running.size() < threads) {
    running.emplace_back([&] {
      for (size_t i = next++; i < jobs; i = next++) job(i);
    });
  }
}

/// A node that a peer joins gets a copy of all that it publishes. So that this helps no figure,
/// publishers join node 0, searchers never do, and it is among the killed.
class Network {
 public:
  Network() {
    Random random(1);
    while (nodes_.size() < kNodes) {
      PeerOptions options{.full = true, .listen = "127.0.0.1:0"};
      if (!nodes_.empty()) options.join = {nodes_[random() % nodes_.size()]->address()};
      nodes_.push_back(std::make_unique<Peer>(options));
      nodes_.back()->wait_until_joined();
    }
  }

  Peer publisher() const { return Peer({.join = {nodes_.front()->address()}}); }
  /// A new client, which knows one node, as a `strew search` does.
  Peer searcher(Random& random) const {
    return Peer({.join = {nodes_[1 + random() % (nodes_.size() - 1)]->address()}});
  }

  void kill(size_t count) {
    Random random(2);
    std::shuffle(nodes_.begin() + 1, nodes_.end(), random);
    on_threads(16, count, [&](size_t i) { nodes_[i].reset(); });
    nodes_.erase(nodes_.begin(), nodes_.begin() + static_cast<ptrdiff_t>(count));
  }

 private:
  std::vector<std::unique_ptr<Peer>> nodes_;
};

/// Everybody joins a random stock node, and knows no other.
class MixedNetwork {
 public:
  MixedNetwork() {
    Random random(1);
    while (nodes_.size() < kStrewNodesInMix) {
      nodes_.push_back(std::make_unique<Peer>(
          PeerOptions{.join = {stock_node(random)}, .full = true, .listen = "127.0.0.1:0"}));
      nodes_.back()->wait_until_joined();
    }
    // They announce themselves once some node's upkeep has happened to reach them.
    const auto is_reached = [](const auto& node) { return node->states().front().is_reachable; };
    const auto start = Steady::now();
    while (!std::ranges::all_of(nodes_, is_reached) && seconds_since(start) < 20) {
      std::this_thread::sleep_for(std::chrono::milliseconds(100));
    }
    std::this_thread::sleep_for(std::chrono::seconds(2));
  }

  Peer searcher(Random& random) const { return Peer({.join = {stock_node(random)}}); }

 private:
  const std::string& stock_node(Random& random) const {
    return stock_.address(random() % stock_.size());
  }

  const test::StockNetwork stock_{kNodes - kStrewNodesInMix};
  std::vector<std::unique_ptr<Peer>> nodes_;
};

char random_letter(Random& random) { return static_cast<char>('a' + random() % 26); }

std::string random_word(Random& random) {
  std::string word(3 + random() % 9, ' ');
  for (char& letter : word) letter = random_letter(random);
  return word;
}

std::vector<std::string> words_of_file(size_t file) {
  Random random(1000 + file);
  return {random_word(random), random_word(random), random_word(random)};
}

std::string with_typo(const std::string& word, Random& random) {
  std::string typo = word;
  for (const size_t kind = random() % 4; typo == word;) {
    const size_t at = random() % word.size();
    if (kind == 0) typo[at] = random_letter(random);
    if (kind == 1) typo.erase(at, 1);
    if (kind == 2) typo.insert(at, 1, random_letter(random));
    if (kind == 3 && at > 0) std::swap(typo[at - 1], typo[at]);
  }
  return typo;
}

size_t count_id(const std::vector<Hit>& hits, const std::string& id) {
  return std::ranges::count(hits, id, &Hit::id);
}

struct Typos {
  std::string name;
  uint64_t seed = 0;
  double most_seconds = 2;
  size_t first_file = 0;
  size_t at_once = kSearchersAtOnce;
};

/// A search that fails has found nothing.
size_t count_found(Peer& peer, const std::string& query, size_t file) try {
  return count_id(search_words(peer, query), std::to_string(file));
} catch (const Error& error) {
  fmt::print(stderr, "{}\n", error.what());
  return 0;
}

void measure_typos(const auto& network, const Typos& typos) {
  const std::string& name = typos.name;
  std::vector<double> times(kQueries);
  std::atomic<size_t> found = 0;
  std::atomic<size_t> in_time = 0;
  on_threads(typos.at_once, kQueries, [&](size_t i) {
    Random random(typos.seed + i);
    const size_t file = typos.first_file + i % kNamedFiles;
    const std::string query = with_typo(words_of_file(file)[i / kNamedFiles], random);
    const auto start = Steady::now();
    Peer peer = network.searcher(random);
    const size_t hits = count_found(peer, query, file);
    times[i] = seconds_since(start);
    found += hits;
    if (times[i] <= typos.most_seconds) in_time += hits;
  });
  std::ranges::sort(times);
  report(name + "_found", static_cast<double>(found));
  report(name + "_in_time", static_cast<double>(in_time));
  report(name + "_median", times[kQueries / 2]);
  report(name + "_slowest", times.back());
}

/// Random bytes, or text from 2,000 words of which a few are common.
Bytes random_content(size_t size, bool is_text, Random& random) {
  Bytes content;
  while (content.size() < size) {
    if (is_text) {
      Random word(random() % (1 + random() % 2000));
      content += random_word(word) + ' ';
    } else {
      content += to_big_endian(random());
    }
  }
  return content.substr(0, size);
}

/// From 4 KiB to 256 KiB. If `edited`, a fifth of it is dropped in ten places, and as much that is
/// new is put in at ten others.
Sketch sketch_of_file(size_t file, bool edited) {
  Random random(2000 + file);
  const bool is_text = file % 2 == 0;
  const size_t block = (4 * kKiB << random() % 7) / 10;
  const Bytes original = random_content(10 * block, is_text, random);
  Sketcher sketcher;
  for (size_t at = 0; at < original.size(); at += block) {
    Bytes piece = original.substr(at, block);
    if (edited) {
      piece.erase(random() % (block - block / 5), block / 5);
      piece.insert(random() % piece.size(), random_content(block / 5, is_text, random));
    }
    sketcher.add(piece);
  }
  return sketcher.finish();
}

/// Half of the queries are edits of published files; the others are like nothing published.
void measure_likeness(const Network& network, const Signer& signer) {
  Peer publisher = network.publisher();
  for (size_t file = 0; file < kSketchedFiles; ++file) {
    publish(publisher, signer,
            {.id = std::to_string(file), .sketches = {sketch_of_file(file, false)}});
  }
  std::atomic<size_t> found = 0;
  std::atomic<size_t> unrelated = 0;
  on_threads(kSearchersAtOnce, 2 * kSketchedFiles, [&](size_t file) {
    Random random(file);
    Peer peer = network.searcher(random);
    const std::vector<Hit> hits = search_like(peer, {sketch_of_file(file, true)});
    found += count_id(hits, std::to_string(file));
    unrelated += hits.size() - count_id(hits, std::to_string(file));
  });
  report("like_files", kSketchedFiles);
  report("like_found", static_cast<double>(found));
  report("like_unrelated", static_cast<double>(unrelated));
}

void measure_crowd(const Network& network, const std::string& name, const std::string& word,
                   size_t postings_each) {
  std::latch ready(kPublishers);
  on_threads(kPublishers, kPublishers, [&](size_t /*publisher*/) {
    Peer peer = network.publisher();
    const Signer signer(random_id<Key>());
    ready.arrive_and_wait();
    for (size_t id = 0; id < postings_each; ++id) {
      publish(peer, signer, {std::to_string(id), random_bytes(64), {word}});
    }
  });
  Random random(3);
  const auto start = Steady::now();
  Peer peer = network.searcher(random);
  const std::vector<Hit> hits = search_words(peer, word);
  report(name + "_seconds", seconds_since(start));
  report(name + "_posted", static_cast<double>(kPublishers * postings_each));
  report(name + "_found", static_cast<double>(std::ranges::count(hits, 0, &Hit::distance)));
}

void measure() {
  Network network;
  report("nodes", kNodes);
  report("queries", kQueries);
  const Signer signer(random_id<Key>());
  Peer publisher = network.publisher();
  for (size_t file = 0; file < kNamedFiles; ++file) {
    publish(publisher, signer, {.id = std::to_string(file), .texts = words_of_file(file)});
  }
  measure_typos(network, {"whole", 10'000});
  measure_crowd(network, "instant", "ox", 1);
  measure_crowd(network, "popular", "up", kPostingsEach);
  measure_likeness(network, signer);
  network.kill(kNodes * 3 / 10);
  measure_typos(network, {"killed", 20'000});
  // Stopping the nodes one by one would take long and show nothing.
  std::_Exit(0);
}

/// Each file is published by a newcomer of its own.
void measure_publishing(const MixedNetwork& network, const std::string& name, size_t first_file,
                        size_t at_once) {
  const Signer signer(random_id<Key>());
  std::atomic<size_t> published = 0;
  on_threads(at_once, kNamedFiles, [&](size_t i) {
    const size_t file = first_file + i;
    Random random(file);
    try {
      Peer peer = network.searcher(random);
      publish(peer, signer, {.id = std::to_string(file), .texts = words_of_file(file)});
      ++published;
    } catch (const Error& error) {
      fmt::print(stderr, "{}\n", error.what());
    }
  });
  report(name + "_published", static_cast<double>(published));
}

/// One device's shares, each with three words and a sketch, one after the other.
void measure_bulk(const MixedNetwork& network) {
  const test::BadLine line(0.1);
  const Signer signer(random_id<Key>());
  Random random(4);
  Peer peer = network.searcher(random);
  const auto start = Steady::now();
  for (size_t file = 1000; file < 1000 + kBulkShares; ++file) {
    Sketcher sketcher;
    sketcher.add(random_content(4 * kKiB, false, random));
    publish(peer, signer,
            {.id = std::to_string(file),
             .texts = words_of_file(file),
             .sketches = {sketcher.finish()}});
  }
  report("bulk_shares", kBulkShares);
  report("bulk_seconds", seconds_since(start));
  report("bulk_bytes", static_cast<double>(peer.bytes_sent()));
}

void measure_mixed() {
  const MixedNetwork network;
  report("files", kNamedFiles);
  measure_publishing(network, "mixed", 0, kSearchersAtOnce);
  measure_typos(network, {"mixed", 30'000, 3});
  measure_bulk(network);
  const test::BadLine line(0.1, std::chrono::milliseconds(40));
  measure_publishing(network, "lossy", kNamedFiles, kClientsOnBadLine);
  measure_typos(network, {"lossy", 40'000, 3, kNamedFiles, kClientsOnBadLine});
  report("lossy_share", static_cast<double>(line.lost()) / static_cast<double>(line.packets()));
  std::_Exit(0);
}

}  // namespace
}  // namespace strew::dht

int main(int count, char** words) {
  rlimit files{};
  getrlimit(RLIMIT_NOFILE, &files);
  files.rlim_cur = files.rlim_max;
  setrlimit(RLIMIT_NOFILE, &files);
  // Each libtorrent session would load its own copy of the system's certificates.
  setenv("SSL_CERT_FILE", "/dev/null", 1);
  count > 1 && std::string_view(words[1]) == "mixed" ? strew::dht::measure_mixed()
                                                     : strew::dht::measure();
}
