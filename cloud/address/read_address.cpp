#include "cloud/address/read_address.h"

#include <algorithm>
#include <array>

#include "base/error.h"
#include "base/text.h"
#include "cloud/address/url_text.h"

namespace strew {
namespace {

constexpr size_t kLongestReadUrl = 2048;
constexpr std::string_view kWebScheme = "dav+";

[[noreturn]] void refuse_read_address(const std::string& cause) {
  throw Error(Fault::invalid, "the read address " + cause,
              "Write read=auto, read=https://HOST/PATH, read=s3+https://KEY_ID@HOST/BUCKET/PREFIX "
              "or read=folder.");
}

Address parse_place(const std::string& url) {
  try {
    return parse_address(url);
  } catch (const Error& error) {
    if (std::string_view(error.what()).find("password") == std::string_view::npos) {
      throw error.within("the read address");
    }
    throw Error(Fault::invalid, "the read address holds a password",
                Advice::about(NextStep::give_secret_apart, "STREW_READ_SECRET_<NAME>")
                    .then("Write a colon that is part of the login as %253A."));
  }
}

/// The first `bits` of `start`.
struct Network {
  uint64_t start;
  unsigned bits;

  bool holds(uint64_t address, unsigned width) const {
    return (address ^ start) >> (width - bits) == 0;
  }
};

bool is_public_ipv4(ByteView address) {
  constexpr std::array<Network, 9> kReserved = {{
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
  constexpr Network kMulticastAndAbove{0xE0000000, 3};
  const uint64_t number = from_big_endian(Bytes(4, '\0') + Bytes(address));
  return !kMulticastAndAbove.holds(number, 32) &&
         std::ranges::none_of(kReserved, [&](const Network& net) { return net.holds(number, 32); });
}

bool is_public_ipv6(ByteView address) {
  constexpr Network kGlobal{0x2000ULL << 48U, 3};
  constexpr Network kTeredo{0x2001ULL << 48U, 32};
  constexpr Network k6to4{0x2002ULL << 48U, 16};
  const std::string first96 = to_hex(address.substr(0, 12));
  const bool mapped = first96 == "00000000000000000000ffff";
  const bool translated = first96 == "0064ff9b0000000000000000";
  if (mapped || translated) return is_public_ipv4(address.substr(12));
  const uint64_t prefix = from_big_endian(address);
  if (k6to4.holds(prefix, 64)) return is_public_ipv4(address.substr(2, 4));
  return kGlobal.holds(prefix, 64) && !kTeredo.holds(prefix, 64);
}

}  // namespace

ReadAddress parse_read_address(std::string_view url) {
  url = trimmed(url);
  if (url.size() > kLongestReadUrl) refuse_read_address("is too long");
  if (ascii_lower(url) == "folder") return {};
  if (ascii_lower(url).starts_with(kWebScheme)) url.remove_prefix(kWebScheme.size());
  const std::string scheme = ascii_lower(url.substr(0, url.find("://")));
  const size_t mark = std::min(url.find('?'), url.size());
  const std::string_view query = url.substr(std::min(mark + 1, url.size()));
  // Options such as ca= name local files, so only these two ever reach `parse_address`.
  if (scheme == "s3+http" || scheme == "s3+https") {
    for (const std::string_view option : split(query, '&')) {
      if (option.starts_with("region=") || option.starts_with("addressing=")) continue;
      refuse_read_address("has another option than region= and addressing=");
    }
    return {parse_place(std::string(url))};
  }
  if (scheme != "http" && scheme != "https") refuse_read_address("is of no known kind");
  if (!is_alphanumeric_or(query, "-._~%!$&'()*+,;=:@/?")) {
    refuse_read_address("has a character in its query that a URL cannot hold");
  }
  return {parse_place(std::string(kWebScheme).append(url.substr(0, mark))), std::string(query)};
}

std::string format_read_address(const ReadAddress& address) {
  if (address.place.kind == AccountKind::folder) return "folder";
  std::string url = format_address(address.place);
  if (address.place.kind == AccountKind::s3) return url;
  return url.substr(kWebScheme.size()) + (address.query.empty() ? "" : '?' + address.query);
}

bool needs_read_secret(const Address& account) {
  return !account.read.empty() && parse_read_address(account.read).place.needs_secret();
}

std::string read_secret_variable(std::string_view name) {
  return secret_variable(name).insert(std::string_view("STREW_").size(), "READ_");
}

Address shared_place_of(const Address& account) {
  Address place = account;
  place.path = account.shared.empty() ? account.path + "/shared" : account.shared;
  place.read.clear();
  place.auto_read = false;
  place.shared.clear();
  return place;
}

bool is_public_address(ByteView address) {
  return address.size() == 4 ? is_public_ipv4(address)
                             : address.size() == 16 && is_public_ipv6(address);
}

}  // namespace strew
