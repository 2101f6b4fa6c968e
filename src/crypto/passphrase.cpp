#include "crypto/passphrase.h"

#include <botan/mem_ops.h>
#include <botan/pwdhash.h>
#include <fmt/core.h>

#include "base/text.h"

namespace strew {
namespace {

bool is_sane(const StretchCost& cost) {
  return cost.lanes >= 1 && cost.lanes <= 16 && cost.passes >= 1 && cost.passes <= 64 &&
         cost.memory_kib >= 8 * cost.lanes && cost.memory_kib <= 2 * kGiB / kKiB;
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
  Botan::PasswordHashFamily::create_or_throw("Argon2id")
      ->from_params(cost.memory_kib, cost.passes, cost.lanes)
      ->derive_key(as_u8(key.writable().data()), Key::kSize, composed.data(), composed.size(),
                   as_u8(salt.view().data()), Salt::kSize);
  Botan::secure_scrub_memory(composed.data(), composed.size());
  return key;
}

}  // namespace strew
