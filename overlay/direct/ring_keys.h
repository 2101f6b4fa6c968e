#pragma once

#include <optional>

#include "crypto/agreement.h"
#include "overlay/dht/rings.h"
#include "overlay/direct/messages.h"

namespace strew::direct {

/// The card of the device whose private X25519 key is `device_secret`.
dht::Card make_card(const Signer& signer, const Key& device_secret);
bool is_card_of(const PublicKey& host, const dht::Card& card);

/// The keys of one ring. Only its caller and the card's device can derive them, so whatever they
/// open comes from the holder of the host key.
class RingKeys {
 public:
  /// For a caller, with a new key of its own. Throws Fault::corrupt for an unusable card.
  static RingKeys to(const dht::Card& card);
  /// For a host, from the start of a sealed ring.
  static std::optional<RingKeys> from(ByteView sealed_ring, const Key& device_secret,
                                      const dht::Card& card);

  /// Starts with the caller's public key, which is what tells rings apart.
  Bytes seal_ring(ByteView ring) const;
  std::optional<Bytes> open_ring(ByteView sealed) const;
  Bytes seal_answer(const RingAnswer& answer) const;
  /// Empty unless the host has sealed it.
  std::optional<RingAnswer> open_answer(ByteView sealed) const;

  /// Shows the host that the caller has `secret`, and is of no use in another ring.
  Digest proof(const Key& secret) const;
  /// TLS's pre-shared key.
  Key session_key(const Key& secret) const;
  /// For the line that the caller dials, and for the one that the host dials.
  dht::LineId caller_line() const;
  dht::LineId host_line() const;

 private:
  RingKeys(const Key& agreed, const AgreementKey& caller, const dht::Card& card);

  AgreementKey caller_;
  Key key_;
};

}  // namespace strew::direct
