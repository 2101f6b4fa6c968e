#pragma once

#include <string_view>
#include <vector>

#include "overlay/search/search.h"

namespace strew::dht {

inline std::vector<Hit> search_words(Peer& peer, std::string_view query) {
  return run_search(peer, plan_for_words(query)).hits;
}

inline std::vector<Hit> search_like(Peer& peer, const std::vector<Sketch>& sketches) {
  return run_search(peer, plan_for_likeness(sketches)).hits;
}

}  // namespace strew::dht
