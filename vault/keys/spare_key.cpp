#include "vault/keys/spare_key.h"

#include "crypto/hash.h"
#include "crypto/labels.h"
#include "crypto/seal.h"
#include "vault/core/vault_core.h"

namespace strew {
namespace {

constexpr std::string_view kSpareKeyName = "spare.key";

}  // namespace

void leave_spare_key(const VaultCore& core) {
  write_file_durably(
      core.home->folder() / kSpareKeyName,
      seal(derive_key(core.secrets.seed, label::kSpareKey), {}, core.home->key().view()));
}

std::optional<Key> find_spare_key(const std::filesystem::path& home, const Key& seed) {
  if (!std::filesystem::exists(home / kSpareKeyName)) return std::nullopt;
  const std::optional<Bytes> key =
      unseal(derive_key(seed, label::kSpareKey), {}, read_file(home / kSpareKeyName, kKiB));
  return key ? std::optional(Key::from_bytes(*key)) : std::nullopt;
}

}  // namespace strew
