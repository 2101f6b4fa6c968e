#include "overlay/search/search.h"

namespace strew::dht {
namespace {

/// Files with 40% in common come to this. Unrelated ones stay far below.
constexpr double kLeastLikeness = 0.25;

}  // namespace

Plan plan_for_likeness(const Sketch& sketch) {
  const auto judge = [sketch](const Member& posting) -> std::optional<Match> {
    const double likeness = sketch.likeness(posting.context);
    if (likeness < kLeastLikeness) return std::nullopt;
    return Match{.likeness = likeness};
  };
  return {[bands = sketch.bands(), judge](Search& search) {
    for (const Bytes& band : bands) {
      search.read_postings(Priority::exact, set_target(Space::band, band), judge);
    }
  }};
}

}  // namespace strew::dht
