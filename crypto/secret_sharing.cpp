#include "crypto/secret_sharing.h"

#include <botan/exceptn.h>
#include <botan/system_rng.h>
#include <botan/tss.h>
#include <fmt/format.h>

#include "base/error.h"

// Botan's shares start with a header: a 16-byte name, a hash's number, the threshold and the
// length of the rest. Callers know all of that, so it is dropped and put back.
namespace strew {
namespace {

constexpr size_t kHeaderSize = 20;
constexpr size_t kNameSize = 16;
constexpr size_t kMostShares = 254;
constexpr size_t kLongestSecret = 65'000;

Error malformed() { return {Fault::corrupt, "the parts of a secret do not fit together"}; }

Botan::RTSS_Share with_header(ByteView share, size_t threshold) {
  if (share.empty() || share.size() > kLongestSecret + 1) throw malformed();
  Bytes whole(kNameSize + 1, '\0');
  whole += static_cast<char>(threshold);
  whole += to_big_endian(share.size()).substr(6);
  whole += share;
  return {as_u8(whole.data()), whole.size()};
}

}  // namespace

std::vector<Bytes> split_secret(ByteView secret, size_t threshold, size_t count) {
  if (threshold < 1 || threshold > count || count > kMostShares || secret.size() > kLongestSecret) {
    throw Error(Fault::invalid,
                fmt::format("cannot split {} bytes into {} parts of which {} rebuild them",
                            secret.size(), count, threshold));
  }
  std::vector<Bytes> shares;
  if (threshold == 1) {  // Botan takes no threshold below two.
    shares.assign(count, Bytes(secret));
    return shares;
  }
  for (const Botan::RTSS_Share& share :
       Botan::RTSS_Share::split(static_cast<uint8_t>(threshold), static_cast<uint8_t>(count),
                                as_u8(secret.data()), static_cast<uint16_t>(secret.size()),
                                std::vector<uint8_t>(kNameSize), "None", Botan::system_rng())) {
    shares.emplace_back(share.data().begin() + kHeaderSize, share.data().end());
  }
  return shares;
}

Bytes combine_shares(const std::vector<Bytes>& shares, size_t threshold) {
  if (threshold < 1 || threshold > kMostShares) throw malformed();
  if (shares.size() < threshold) {
    throw Error(Fault::corrupt,
                fmt::format("a secret needs {} of its parts and has {}", threshold, shares.size()));
  }
  if (threshold == 1) return shares.front();

  std::vector<Botan::RTSS_Share> whole;
  whole.reserve(shares.size());
  for (const Bytes& share : shares) whole.push_back(with_header(share, threshold));
  try {
    const Botan::secure_vector<uint8_t> secret = Botan::RTSS_Share::reconstruct(whole);
    return {secret.begin(), secret.end()};
  } catch (const Botan::Decoding_Error&) {
    throw malformed();
  }
}

}  // namespace strew
