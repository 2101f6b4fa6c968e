#include "vault/watch/mounts.h"

#include <fcntl.h>

#include <algorithm>
#include <iterator>

#include "cloud/address/url_text.h"

namespace strew {
namespace {

constexpr size_t kMountPointField = 4;

/// The table writes a space, tab, line break or backslash as a backslash and three octal digits.
std::string unescaped(std::string_view field) {
  std::string path;
  for (size_t at = 0; at < field.size(); ++at) {
    const bool escape = field[at] == '\\' && at + 3 < field.size();
    path += escape ? static_cast<char>(std::stoi(std::string(field.substr(at + 1, 3)), nullptr, 8))
                   : field[at];
    if (escape) at += 3;
  }
  return path;
}

}  // namespace

std::optional<Names> names_from(const std::filesystem::path& folder,
                                const std::filesystem::path& path) {
  const auto [left, rest] = std::mismatch(folder.begin(), folder.end(), path.begin(), path.end());
  return left == folder.end() ? std::optional(Names(rest, path.end())) : std::nullopt;
}

MountsBelow::MountsBelow(std::filesystem::path folder)
    : folder_(std::move(folder)),
      table_(File::open("/proc/self/mountinfo", O_RDONLY)),
      known_(read_table()) {}

std::set<Names> MountsBelow::read_table() const {
  Bytes table;
  Bytes piece(64 * kKiB, '\0');
  while (const size_t size = table_.read_at(table.size(), piece)) table.append(piece, 0, size);
  std::set<Names> points;
  for (const std::string_view line : split(table, '\n')) {
    const std::vector<std::string_view> fields = split(line, ' ');
    if (fields.size() <= kMountPointField) continue;
    const std::optional<Names> names = names_from(folder_, unescaped(fields[kMountPointField]));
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
