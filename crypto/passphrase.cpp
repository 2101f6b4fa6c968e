#include "crypto/passphrase.h"

#include <botan/mem_ops.h>
#include <botan/pwdhash.h>
#include <fmt/format.h>
#include <sodium.h>

#include "base/text.h"

namespace strew {
namespace {

bool is_sane(const StretchCost& cost) {
  return cost.lanes >= 1 && cost.lanes <= 16 && cost.passes >= 1 && cost.passes <= 64 &&
         cost.memory_kib >= 8 * cost.lanes && cost.memory_kib <= 2 * kGiB / kKiB;
}

/// libsodium's Argon2id takes half the time of Botan's, but has only one lane.
void run_argon2id(ByteView text, const Salt& salt, const StretchCost& cost, Key& key) {
  static_assert(Salt::kSize == crypto_pwhash_argon2id_SALTBYTES);
  uint8_t* out = as_u8(key.writable().data());
  if (cost.lanes > 1) {
    Botan::PasswordHashFamily::create_or_throw("Argon2id")
        ->from_params(cost.memory_kib, cost.passes, cost.lanes)
        ->derive_key(out, Key::kSize, text.data(), text.size(), as_u8(salt.view().data()),
                     Salt::kSize);
  } else if (sodium_init() < 0 ||
             crypto_pwhash(out, Key::kSize, text.data(), text.size(), as_u8(salt.view().data()),
                           cost.passes, cost.memory_kib * kKiB,
                           crypto_pwhash_ALG_ARGON2ID13) != 0) {
    throw Error(Fault::failed,
                format_size(cost.memory_kib * kKiB) + " of memory are needed for the passphrase",
                "Close other programs, or raise this one's limit.");
  }
}

}  // namespace

Key stretch_passphrase(std::string_view passphrase, const Salt& salt, const StretchCost& cost) {
  if (!is_sane(cost)) {
    throw Error(Fault::corrupt,
                fmt::format("the stored cost of the passphrase is out of range (memory {} KiB, "
                            "passes {}, lanes {})",
                            cost.memory_kib, cost.passes, cost.lanes));
  }
  std::string composed = to_nfc(passphrase);
  Key key;
  run_argon2id(composed, salt, cost, key);
  Botan::secure_scrub_memory(composed.data(), composed.size());
  return key;
}

}  // namespace strew
