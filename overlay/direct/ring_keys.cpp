#include "overlay/direct/ring_keys.h"

#include "crypto/labels.h"
#include "crypto/seal.h"

namespace strew::direct {
namespace {

AgreementKey device_key_in(const dht::Card& card) {
  return AgreementKey::from_bytes(card.view().substr(0, AgreementKey::kSize));
}

Bytes signed_card(const AgreementKey& device) {
  return Bytes(label::kSignedCard) + Bytes(device.view());
}

}  // namespace

dht::Card make_card(const Signer& signer, const Key& device_secret) {
  const AgreementKey device = agreement_key_of(device_secret);
  return dht::Card::from_bytes(Bytes(device.view()) +
                               Bytes(signer.sign(signed_card(device)).view()));
}

bool is_card_of(const PublicKey& host, const dht::Card& card) {
  return is_signed_by(host, signed_card(device_key_in(card)),
                      Signature::from_bytes(card.view().substr(AgreementKey::kSize)));
}

RingKeys::RingKeys(const Key& agreed, const AgreementKey& caller, const dht::Card& card)
    : caller_(caller),
      key_(Key::from_bytes(
          hmac_sha256(Bytes(caller.view()) + Bytes(card.view()), agreed.view()).view())) {}

RingKeys RingKeys::to(const dht::Card& card) {
  const auto secret = random_id<Key>();
  const std::optional<Key> agreed = agree(secret, device_key_in(card));
  if (!agreed) throw protocol_error();
  return {*agreed, agreement_key_of(secret), card};
}

std::optional<RingKeys> RingKeys::from(ByteView sealed_ring, const Key& device_secret,
                                       const dht::Card& card) {
  if (sealed_ring.size() < AgreementKey::kSize) return std::nullopt;
  const auto caller = AgreementKey::from_bytes(sealed_ring.substr(0, AgreementKey::kSize));
  const std::optional<Key> agreed = agree(device_secret, caller);
  if (!agreed) return std::nullopt;
  return RingKeys(*agreed, caller, card);
}

Bytes RingKeys::seal_ring(ByteView ring) const {
  return Bytes(caller_.view()) + seal(derive_key(key_, label::kRingSeal), "", ring);
}

std::optional<Bytes> RingKeys::open_ring(ByteView sealed) const {
  return unseal(derive_key(key_, label::kRingSeal), "", sealed.substr(AgreementKey::kSize));
}

Bytes RingKeys::seal_answer(const RingAnswer& answer) const {
  return seal(derive_key(key_, label::kRingAnswerSeal), "", encode_ring_answer(answer));
}

std::optional<RingAnswer> RingKeys::open_answer(ByteView sealed) const {
  const std::optional<Bytes> answer = unseal(derive_key(key_, label::kRingAnswerSeal), "", sealed);
  if (!answer) return std::nullopt;
  return parse_ring_answer(*answer);
}

Digest RingKeys::proof(const Key& secret) const {
  return hmac_sha256(secret.view(), derive_key(key_, label::kRingProof).view());
}

Key RingKeys::session_key(const Key& secret) const {
  return Key::from_bytes(
      hmac_sha256(secret.view(), derive_key(key_, label::kRingSession).view()).view());
}

dht::LineId RingKeys::caller_line() const {
  return dht::LineId::from_bytes(derive_bytes(key_, label::kCallerLine, dht::LineId::kSize));
}

dht::LineId RingKeys::host_line() const {
  return dht::LineId::from_bytes(derive_bytes(key_, label::kHostLine, dht::LineId::kSize));
}

}  // namespace strew::direct
