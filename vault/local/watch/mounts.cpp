#include "vault/local/watch/mounts.h"

#include <algorithm>
#include <iterator>

namespace strew {

std::optional<Names> names_from(const std::filesystem::path& folder,
                                const std::filesystem::path& path) {
  const auto [left, rest] = std::mismatch(folder.begin(), folder.end(), path.begin(), path.end());
  return left == folder.end() ? std::optional(Names(rest, path.end())) : std::nullopt;
}

MountsBelow::MountsBelow(std::filesystem::path folder)
    : folder_(std::move(folder)),

      known_(read_table()) {}

std::set<Names> MountsBelow::read_table() const {
  std::set<Names> points;
  for (const std::filesystem::path& point : table_.mount_points()) {
    const std::optional<Names> names = names_from(folder_, point);
    if (names && !names->empty()) points.insert(*names);
  }
  return points;
}

MountsBelow::Difference MountsBelow::look_again() {
  std::set<Names> points = read_table();
  Difference difference;
  std::ranges::set_difference(points, known_, std::back_inserter(difference.mounted));
  std::ranges::set_difference(known_, points, std::back_inserter(difference.unmounted));
  known_ = std::move(points);
  return difference;
}

}  // namespace strew
