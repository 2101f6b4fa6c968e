#pragma once

#include <gtest/gtest.h>
#include <sys/stat.h>

#include <cstdint>
#include <filesystem>
#include <vector>

#include "base/clock.h"

namespace strew::test {

/// Whether both have the same names, types, content, link targets, modes and mtimes throughout.
testing::AssertionResult same_tree(const std::filesystem::path& expected,
                                   const std::filesystem::path& actual);

/// The regular files below `folder`, sorted. Links are not followed.
std::vector<std::filesystem::path> files_below(const std::filesystem::path& folder);
uint64_t bytes_below(const std::filesystem::path& folder);

/// Neither follows a symlink.
struct stat status_of(const std::filesystem::path& path);
void set_mtime(const std::filesystem::path& path, Timestamp time);

}  // namespace strew::test
