#pragma once

#include <string_view>
#include <vector>

namespace strew::web {

struct PageFile {
  /// Its path below web/page/.
  std::string_view name;
  /// Of its bytes, in hexadecimal.
  std::string_view hash;
  std::string_view bytes;
};

/// The build generates this.
const std::vector<PageFile>& page_files();

}  // namespace strew::web
