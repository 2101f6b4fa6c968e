#include "vault/vault.h"

#include "index/roots/keyring.h"
#include "vault/commit.h"
#include "vault/parts.h"

namespace strew {
namespace {

std::unique_ptr<VaultParts> unlock(const std::filesystem::path& folder, std::string_view text,
                                   const Environment& environment) {
  auto passphrase = std::make_unique<Passphrase>(text);
  std::unique_ptr<Home> home = Home::unlock(folder, *passphrase);
  return std::make_unique<VaultParts>(std::move(home), std::move(passphrase), environment);
}

}  // namespace

Vault::Vault(const std::filesystem::path& home, std::string_view passphrase,
             const Environment& environment)
    : Vault(unlock(home, passphrase, environment)) {}

Vault::Vault(std::unique_ptr<VaultParts> parts) : parts_(std::move(parts)) {}
Vault::~Vault() = default;
Vault::Vault(Vault&& other) noexcept = default;
Vault& Vault::operator=(Vault&& other) noexcept = default;

bool Vault::exists_in(const std::filesystem::path& home) { return Home::exists_in(home); }

void Vault::reload() { parts_->index.reload(); }

void Vault::refresh() { parts_->refresh(); }

bool Vault::has_quorum() const { return parts_->connections()->has_quorum(); }

void Vault::require_quorum(std::string_view action) const {
  const std::shared_ptr<Connections> connections = parts_->connections();
  if (!has_quorum()) throw connections->grid().too_few(action, connections->needed());
}

void Vault::require_writable() const {
  if (!read_only()) return;
  throw Error(Fault::denied, "this device is read-only",
              "To change the vault, run `strew join` again without --read-only.");
}

void Vault::commit() { commit_home(*this); }

bool Vault::upload_spool() { return upload_closed_packs(*parts_); }

uint64_t Vault::waiting_bytes() const {
  // A read-only device's journal holds only what it derived from merging.
  if (read_only()) return 0;
  // Work moves from the spool to the journal to the tree, so count in that order.
  const uint64_t spooled = parts_->spool.bytes();
  const Database::Lock lock = parts_->home->database().lock();
  return spooled + parts_->index.journal_bytes() + parts_->index.state().unsent_bytes;
}

VaultId Vault::id() const { return current_root(*parts_->home).terms.vault; }
DeviceId Vault::device() const { return parts_->index.device(); }
bool Vault::read_only() const { return parts_->read_only; }
size_t Vault::parity() const { return parts_->connections()->parity(); }

std::vector<AccountSpec> Vault::accounts() const {
  const std::shared_ptr<Connections> connections = parts_->connections();
  std::vector<AccountSpec> specs;
  for (const AccountRecord& account : connections->accounts()) specs.push_back(account.spec);
  return specs;
}

std::string Vault::server_password() const { return parts_->secrets.server_password; }

}  // namespace strew
