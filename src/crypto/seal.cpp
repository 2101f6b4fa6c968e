#include "crypto/seal.h"

#include <botan/aead.h>

#include <algorithm>
#include <array>

namespace strew {
namespace {

constexpr size_t kNonceSize = 12;
constexpr std::array<char, kNonceSize> kZeros{};
constexpr ByteView kZeroNonce{kZeros.data(), kZeros.size()};

/// One direction of AES-256-GCM, working in place. Botan finishes a message only in a vector of
/// its own, so just the last partial block and the tag pass through one.
class Gcm {
 public:
  explicit Gcm(Botan::Cipher_Dir direction)
      : mode_(Botan::AEAD_Mode::create_or_throw("AES-256/GCM", direction)) {}

  /// `buffer` is the message and the place of its tag. `input_size` takes in that place if it
  /// holds a tag to check. False if the check fails.
  bool run(const Key& key, ByteView nonce, ByteView context, MutableBytes buffer,
           size_t input_size) {
    mode_->reset();
    mode_->set_key(as_u8(key.view().data()), Key::kSize);
    mode_->set_associated_data(as_u8(context.data()), context.size());
    mode_->start(as_u8(nonce.data()), nonce.size());

    const size_t message_size = buffer.size() - kSealTagSize;
    const size_t body = message_size - message_size % mode_->update_granularity();
    uint8_t* bytes = as_u8(buffer.data());
    for (size_t done = 0; done < body; done += kStep) {
      mode_->process(bytes + done, std::min(kStep, body - done));
    }
    tail_.assign(bytes + body, bytes + input_size);
    try {
      mode_->finish(tail_);
    } catch (const Botan::Invalid_Authentication_Tag&) {
      return false;
    }
    std::ranges::copy(tail_, bytes + body);
    return true;
  }

 private:
  /// Botan encrypts and authenticates in two passes. In steps, the second finds its bytes cached.
  static constexpr size_t kStep = 16 * kKiB;

  std::unique_ptr<Botan::AEAD_Mode> mode_;
  Botan::secure_vector<uint8_t> tail_;
};

void encrypt(const Key& key, ByteView nonce, ByteView context, MutableBytes buffer) {
  if (buffer.size() < kSealTagSize) throw Error(Fault::invalid, "a buffer has no room for its tag");
  thread_local Gcm gcm(Botan::Cipher_Dir::ENCRYPTION);
  gcm.run(key, nonce, context, buffer, buffer.size() - kSealTagSize);
}

bool decrypt(const Key& key, ByteView nonce, ByteView context, MutableBytes buffer) {
  thread_local Gcm gcm(Botan::Cipher_Dir::DECRYPTION);
  return buffer.size() >= kSealTagSize && gcm.run(key, nonce, context, buffer, buffer.size());
}

}  // namespace

void seal_once(const Key& key, MutableBytes buffer) { encrypt(key, kZeroNonce, {}, buffer); }

std::optional<ByteView> open_once(const Key& key, MutableBytes buffer) {
  if (!decrypt(key, kZeroNonce, {}, buffer)) return std::nullopt;
  return view_of(buffer.first(buffer.size() - kSealTagSize));
}

Bytes seal(const Key& key, ByteView context, ByteView message) {
  Bytes sealed(kNonceSize + message.size() + kSealTagSize, '\0');
  const MutableBytes nonce = MutableBytes(sealed).first(kNonceSize);
  const MutableBytes rest = MutableBytes(sealed).subspan(kNonceSize);
  fill_random(nonce);
  copy_bytes(message, rest.data());
  encrypt(key, view_of(nonce), context, rest);
  return sealed;
}

std::optional<Bytes> unseal(const Key& key, ByteView context, ByteView sealed) {
  if (sealed.size() < kNonceSize) return std::nullopt;
  Bytes message(sealed.substr(kNonceSize));
  if (!decrypt(key, sealed.substr(0, kNonceSize), context, message)) return std::nullopt;
  message.resize(message.size() - kSealTagSize);
  return message;
}

}  // namespace strew
