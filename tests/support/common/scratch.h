#pragma once

#include <cstdint>
#include <filesystem>
#include <string>

#include "base/bytes.h"

namespace strew::test {

/// A new empty folder, removed with its content on destruction.
class Scratch {
 public:
  Scratch() : Scratch(std::filesystem::temp_directory_path()) {}
  explicit Scratch(const std::filesystem::path& parent);
  ~Scratch();
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;

  const std::filesystem::path& path() const { return path_; }
  std::filesystem::path operator/(const std::filesystem::path& name) const { return path_ / name; }

 private:
  std::filesystem::path path_;
};

/// Creates missing parent folders.
void write_file(const std::filesystem::path& path, ByteView bytes);
Bytes contents_of(const std::filesystem::path& path);

/// Incompressible bytes that depend only on `seed`.
Bytes noise(size_t size, uint64_t seed = 1);

}  // namespace strew::test
