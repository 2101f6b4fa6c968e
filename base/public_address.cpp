#include "base/public_address.h"

#include <algorithm>
#include <array>

namespace strew {
namespace {

/// The first `bits` of `start`.
struct Subnet {
  uint64_t start;
  unsigned bits;

  bool holds(uint64_t address, unsigned width) const {
    return (address ^ start) >> (width - bits) == 0;
  }
};

bool is_public_ipv4(ByteView address) {
  constexpr std::array<Subnet, 9> kReserved = {{
      {0x00000000, 8},   // This host.
      {0x0A000000, 8},   // Private.
      {0x64400000, 10},  // Behind a carrier's NAT.
      {0x7F000000, 8},   // Loopback.
      {0xA9FE0000, 16},  // Link-local.
      {0xAC100000, 12},  // Private.
      {0xC0000000, 24},  // Protocol assignments.
      {0xC0A80000, 16},  // Private.
      {0xC6120000, 15},  // Benchmarking.
  }};
  constexpr Subnet kMulticastAndAbove{0xE0000000, 3};
  const uint64_t number = from_big_endian(Bytes(4, '\0') + Bytes(address));
  return !kMulticastAndAbove.holds(number, 32) &&
         std::ranges::none_of(kReserved, [&](const Subnet& net) { return net.holds(number, 32); });
}

bool is_public_ipv6(ByteView address) {
  constexpr Subnet kGlobal{0x2000ULL << 48U, 3};
  constexpr Subnet kTeredo{0x2001ULL << 48U, 32};
  constexpr Subnet k6to4{0x2002ULL << 48U, 16};
  const std::string first96 = to_hex(address.substr(0, 12));
  const bool mapped = first96 == "00000000000000000000ffff";
  const bool translated = first96 == "0064ff9b0000000000000000";
  if (mapped || translated) return is_public_ipv4(address.substr(12));
  const uint64_t prefix = from_big_endian(address);
  if (k6to4.holds(prefix, 64)) return is_public_ipv4(address.substr(2, 4));
  return kGlobal.holds(prefix, 64) && !kTeredo.holds(prefix, 64);
}

}  // namespace

bool is_public_address(ByteView address) {
  return address.size() == 4 ? is_public_ipv4(address)
                             : address.size() == 16 && is_public_ipv6(address);
}

}  // namespace strew
