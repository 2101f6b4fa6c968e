#include "base/os/mount_table.h"

#include <fcntl.h>

#include <sstream>

namespace strew::os {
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

MountTable::MountTable() : table_(File::open("/proc/self/mountinfo", O_RDONLY)) {}

std::vector<std::filesystem::path> MountTable::mount_points() const {
  Bytes table;
  Bytes piece(64 * kKiB, '\0');
  while (const size_t size = table_.read_at(table.size(), piece)) table.append(piece, 0, size);

  std::vector<std::filesystem::path> points;
  std::istringstream lines(table);
  for (std::string line; std::getline(lines, line);) {
    std::istringstream fields(line);
    std::string field;
    for (size_t i = 0; i <= kMountPointField; ++i) std::getline(fields, field, ' ');
    if (fields) points.emplace_back(unescaped(field));
  }
  return points;
}

}  // namespace strew::os
