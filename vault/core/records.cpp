#include "vault/api/records.h"
#include "index/tables/friends.h"
#include "vault/core/vault_core.h"

namespace strew {
namespace {

template <typename Write>
void write_record(Vault& vault, const Write& write) {
  vault.require_writable();
  Index::Transaction transaction(core_of(vault).index);
  write(transaction);
  transaction.commit();
}

}  // namespace

const Key& identity_seed(const Vault& vault) { return core_of(vault).secrets.seed; }

std::vector<FriendRecord> friend_records(const Vault& vault) {
  return friend_records(core_of(vault).index);
}

std::vector<Bytes> members_of(const Vault& vault, Remembered set) {
  return members_of(core_of(vault).index, set);
}

void remember(Vault& vault, Remembered set, ByteView member) {
  write_record(vault, [&](Index::Transaction& transaction) { remember(transaction, set, member); });
}

void forget(Vault& vault, Remembered set, ByteView member) {
  write_record(vault, [&](Index::Transaction& transaction) { forget(transaction, set, member); });
}

std::map<Bytes, Bytes> kept_records(const Vault& vault, Kept table, ByteView prefix) {
  return kept_records(core_of(vault).index, table, prefix);
}

void change_records(Vault& vault, const std::function<RecordChanges()>& decide) {
  write_record(vault, [&](Index::Transaction& transaction) {
    const RecordChanges changes = decide();
    for (const FriendRecord& record : changes.friends) put_friend(transaction, record);
    for (const KeptRecord& record : changes.kept) put_kept(transaction, record);
  });
}

void commit_and_merge(Vault& vault, std::string_view action) {
  if (!vault.has_quorum()) vault.refresh();
  vault.commit();
  core_of(vault).hear_and_read(VaultCore::Hear::quorum, action);
}

std::map<ShareId, Bytes> posted_terms(const Vault& vault) {
  return posted_terms(core_of(vault).index);
}

void save_posted_terms(Vault& vault, const ShareId& share, ByteView terms) {
  write_record(
      vault, [&](Index::Transaction& transaction) { put_posted_terms(transaction, share, terms); });
}

HomeNotes::HomeNotes(const Vault& vault) : home_(core_of(vault).home.get()) {}

std::optional<Bytes> HomeNotes::load(std::string_view name) const { return home_->load(name); }
void HomeNotes::store(std::string_view name, ByteView value) const { home_->store(name, value); }
Digest HomeNotes::blind(ByteView text) const { return home_->blind(text); }
File HomeNotes::lock(std::string_view name) const { return home_->lock(name); }
std::filesystem::path HomeNotes::folder() const { return home_->folder(); }

}  // namespace strew
