// Publishes and searches for pictures over a real node on loopback, for bench/run's `pictures`
// group. A line of its input is "+" and a file to publish, or "?" and a file to search for. For
// each search it prints a line of the names that were found, with tabs between them.

#include <fmt/format.h>

#include <iostream>

#include "crypto/hash.h"
#include "overlay/search/file_sketches.h"
#include "overlay/search/search.h"

namespace strew::dht {
namespace {

void follow_input() {
  const Peer node({.full = true, .listen = "127.0.0.1:0"});
  Peer client({.join = {node.address()}});
  const Signer signer(random_id<Key>());
  for (std::string line; std::getline(std::cin, line);) {
    const std::filesystem::path file = line.substr(1);
    const std::string name = file.filename();
    const std::vector<Sketch> sketches = sketch_local_file(file).sample(name).sketches;
    if (line.starts_with('+')) {
      publish(client, signer,
              {.id = Bytes(sha256(name).view()), .payload = name, .sketches = sketches});
      continue;
    }
    for (const Hit& hit : run_search(client, plan_for_likeness(sketches)).hits) {
      fmt::print("{}\t", hit.payload);
    }
    fmt::print("\n");
  }
}

}  // namespace
}  // namespace strew::dht

int main() { strew::dht::follow_input(); }
