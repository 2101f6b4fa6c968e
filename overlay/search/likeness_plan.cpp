#include "overlay/search/search.h"

namespace strew::dht {

Plan plan_for_likeness(const std::vector<Sketch>& sketches) {
  return {[sketches](Search& search) {
    for (const Sketch& sketch : sketches) {
      const auto judge = [sketch, least = sketch.least_likeness(), looks = sketch.is_of_picture()](
                             const Member& posting) -> std::optional<Match> {
        const double likeness = sketch.likeness(posting.context);
        if (likeness < least) return std::nullopt;
        return Match{.likeness = likeness, .looks_alike = looks};
      };
      for (const Bytes& band : sketch.bands_to_search()) {
        search.read_postings(Priority::exact, set_target(Space::band, band), judge);
      }
    }
  }};
}

}  // namespace strew::dht
