#pragma once

#include <cstdint>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "base/bytes.h"

namespace strew {

/// The types and sizes that a search is for. By default it is for all.
class SearchFilter {
 public:
  SearchFilter() = default;
  /// Takes what people type. A type is "folder", "file", "picture", "sound", "video", "document",
  /// "archive" or an extension, and any of `types` will do. Throws Fault::invalid.
  SearchFilter(const std::vector<std::string>& types, const std::optional<std::string>& least_size,
               const std::optional<std::string>& most_size);

  bool accepts(ByteView name, bool is_folder, uint64_t size) const;
  bool accepts_size(uint64_t size) const { return size >= least_size_ && size <= most_size_; }

 private:
  void add_type(std::string_view typed);

  bool takes_folders_ = true;
  bool takes_all_files_ = true;
  /// In lower case, with their dots.
  std::set<std::string> endings_;
  uint64_t least_size_ = 0;
  uint64_t most_size_ = UINT64_MAX;
};

}  // namespace strew
