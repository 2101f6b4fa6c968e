#pragma once

#include <cstdint>

namespace strew::dht {

inline constexpr uint64_t kGolden = 0x9e3779b97f4a7c15;

/// SplitMix64's finaliser.
constexpr uint64_t mix(uint64_t value) {
  value = (value ^ (value >> 30)) * 0xbf58476d1ce4e5b9;
  value = (value ^ (value >> 27)) * 0x94d049bb133111eb;
  return value ^ (value >> 31);
}

}  // namespace strew::dht
