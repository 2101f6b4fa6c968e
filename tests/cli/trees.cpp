#include "trees.h"

#include <fcntl.h>
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <set>

#include "base/error.h"
#include "base/text.h"
#include "support/common/scratch.h"

namespace strew::test {
namespace {

namespace fs = std::filesystem;

std::string attributes_of(const fs::path& path) {
  const struct stat status = status_of(path);
  return fmt::format("mode {:o}, mtime {}.{:09}, target {}", status.st_mode, status.st_mtim.tv_sec,
                     status.st_mtim.tv_nsec,
                     S_ISLNK(status.st_mode) ? quote(fs::read_symlink(path).native()) : "none");
}

std::set<std::string> names_in(const fs::path& folder) {
  std::set<std::string> names;
  for (const auto& entry : fs::directory_iterator(folder)) names.insert(entry.path().filename());
  return names;
}

}  // namespace

testing::AssertionResult same_tree(const fs::path& expected, const fs::path& actual) {
  if (attributes_of(expected) != attributes_of(actual)) {
    return testing::AssertionFailure()
           << actual << " has " << attributes_of(actual) << " for " << attributes_of(expected);
  }
  const fs::file_status status = fs::symlink_status(expected);
  if (fs::is_regular_file(status) && contents_of(expected) != contents_of(actual)) {
    return testing::AssertionFailure() << actual << " has other content";
  }
  if (!fs::is_directory(status)) return testing::AssertionSuccess();
  const std::set<std::string> names = names_in(expected);
  if (names != names_in(actual)) {
    return testing::AssertionFailure()
           << actual << " holds " << testing::PrintToString(names_in(actual));
  }
  for (const std::string& name : names) {
    if (auto result = same_tree(expected / name, actual / name); !result) return result;
  }
  return testing::AssertionSuccess();
}

std::vector<fs::path> files_below(const fs::path& folder) {
  std::vector<fs::path> files;
  if (!fs::exists(folder)) return files;
  for (const auto& entry : fs::recursive_directory_iterator(folder)) {
    if (fs::is_regular_file(entry.symlink_status())) files.push_back(entry.path());
  }
  std::ranges::sort(files);
  return files;
}

uint64_t bytes_below(const fs::path& folder) {
  uint64_t bytes = 0;
  for (const fs::path& file : files_below(folder)) bytes += fs::file_size(file);
  return bytes;
}

struct stat status_of(const fs::path& path) {
  struct stat status {};
  if (lstat(path.c_str(), &status) != 0) throw system_error(errno, "examine", path.native());
  return status;
}

void set_mtime(const fs::path& path, Timestamp time) {
  const std::array<timespec, 2> times = {{{0, UTIME_OMIT}, {time.seconds, time.nanoseconds}}};
  if (utimensat(AT_FDCWD, path.c_str(), times.data(), AT_SYMLINK_NOFOLLOW) != 0) {
    throw system_error(errno, "touch", path.native());
  }
}

}  // namespace strew::test
