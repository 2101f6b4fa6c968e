#include "overlay/sharing/forward.h"

#include "base/record.h"
#include "crypto/labels.h"
#include "crypto/seal.h"

namespace strew {
namespace {

constexpr uint64_t kForwardVersion = 1;
constexpr size_t kForwardSaltSize = 16;

Key forward_key(const Ticket& link, ByteView mark) {
  return derive_key(link.direct().value().secret, Bytes(label::kForwardKey).append(mark));
}

}  // namespace

dht::ValueAddress forward_address(const Ticket& link) {
  const DirectSource source = link.direct().value();
  return {source.host, derive_bytes(source.secret, label::kForwardSalt, kForwardSaltSize)};
}

dht::ValueWrite write_forward(const Signer& host, const Ticket& link, const Ticket& copy) {
  const Bytes ticket = copy.encode();
  // It gives each ticket a key of its own.
  const Digest mark = sha256(ticket);
  Bytes sealed(ticket.size() + kSealTagSize, '\0');
  seal_once(forward_key(link, mark.view()), ticket, sealed);
  return {host, forward_address(link).salt,
          RecordWriter().number(kForwardVersion).id(mark).bytes(sealed).finish()};
}

Ticket read_forward(const Ticket& link, ByteView value) {
  RecordReader in(value);
  if (in.number() > kForwardVersion) {
    throw Error(Fault::newer_format, "the share was moved by a newer strew", "Upgrade strew.");
  }
  const Key key = forward_key(link, in.id<Digest>().view());
  Bytes sealed(in.bytes());
  if (const std::optional<ByteView> opened =
          sealed.size() < kSealTagSize ? std::nullopt : open_once(key, sealed)) {
    Ticket copy = Ticket::decode(*opened);
    if (copy.share == link.share && !copy.direct()) return copy;
  }
  throw Error(Fault::corrupt, "the link is forwarded to something that is not its copy",
              "Ask the owner to share it again.");
}

}  // namespace strew
