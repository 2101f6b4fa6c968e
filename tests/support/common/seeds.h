#pragma once

#include <cstdint>
#include <cstdlib>
#include <numeric>
#include <string>
#include <vector>

namespace strew::test {

/// The seeds of a randomised test: `usual` of them from 1 on. STREW_TEST_SEEDS asks for another
/// number of them, and STREW_TEST_FIRST_SEED for another start.
inline std::vector<uint64_t> seeds(size_t usual) {
  const auto setting = [](const char* name, uint64_t otherwise) -> uint64_t {
    const char* text = std::getenv(name);
    return text == nullptr ? otherwise : std::stoull(text);
  };
  std::vector<uint64_t> all(setting("STREW_TEST_SEEDS", usual));
  std::iota(all.begin(), all.end(), setting("STREW_TEST_FIRST_SEED", 1));
  return all;
}

}  // namespace strew::test
