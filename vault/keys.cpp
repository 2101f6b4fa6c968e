#include "vault/keys.h"

#include "index/roots/key_parts.h"
#include "vault/commit.h"
#include "vault/parts.h"
#include "vault/tokens.h"

namespace strew {

bool is_passphrase(const Vault& vault, std::string_view text) {
  Passphrase passphrase(text);
  try {
    Home::unlock(vault.parts().home->folder(), passphrase);
    return true;
  } catch (const Error& error) {
    if (error.fault() != Fault::wrong_passphrase) throw;
    return false;
  }
}

Pending change_passphrase(Vault& vault, std::string_view text) {
  VaultParts& parts = vault.parts();
  Passphrase passphrase(text);
  const uint64_t epoch = Keyring::load(*parts.home).credentials.back().epoch;
  try {
    vault.refresh();
  } catch (const Error& error) {
    if (error.fault() != Fault::wrong_passphrase) throw;
  }
  const std::shared_ptr<Connections> connections = parts.connections();
  Grid& grid = connections->grid();
  learn_roots(*parts.home, passphrase, gather_parts(grid, vault.id(), connections->needed()),
              witnesses(grid, connections->needed()));
  vault.refresh();

  const Credential known = Keyring::load(*parts.home).credentials.back();
  const bool follows = known.epoch > epoch && Passphrase(text).key_for(known.stretch) == known.key;
  if (follows && vault.read_only()) return std::nullopt;
  vault.require_writable();
  vault.require_quorum("changing the passphrase");
  if (!follows) {
    const Stretch stretch{random_id<Salt>(), parts.environment.stretch_cost};
    const Credential credential{known.epoch + 1, stretch, passphrase.key_for(stretch)};
    Keyring::update(*parts.home, [&](Keyring& ring) { ring.add(credential); });
  }
  return commit_home(vault);
}

Tokens split_key(Vault& vault, size_t needed, size_t count) {
  const auto key = random_id<Key>();
  Tokens dealt{deal_tokens(key, needed, count), std::nullopt};
  vault.require_writable();
  vault.require_quorum("dealing tokens");
  {
    Index::Transaction transaction(vault.parts().index);
    put_recovery_key(transaction, agreement_key_of(key));
    transaction.commit();
  }
  // The new tokens will take effect whatever happens now, so they must reach the user.
  try {
    dealt.pending = commit_home(vault);
  } catch (const Error& error) {
    dealt.pending = error;
  }
  return dealt;
}

}  // namespace strew
