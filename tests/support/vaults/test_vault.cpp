#include "support/vaults/test_vault.h"

#include "vault/api/files.h"
#include "vault/api/setup.h"
#include "vault/api/streams.h"

namespace strew::test {
namespace {

void write(Vault& vault, Route route, ByteView path, ByteView bytes) {
  FileWriter writer(vault, route);
  writer.write(bytes);
  writer.finish(Path::parse(path), {.parents = Parents::create});
}

}  // namespace

World::World(size_t accounts, Clock& clock) : environment{.reporter = reporter, .clock = clock} {
  for (size_t i = 0; i < accounts; ++i) accounts_.push_back(std::make_shared<MemoryAccount>());
  environment.stretch_cost = {.memory_kib = 8, .passes = 1};
  environment.open_account = [this](const AccountSpec& spec) {
    return accounts_.at(spec.url.at(std::string_view("dav+http://memory.invalid/").size()) - 'a');
  };
}

World::~World() {
  for (const auto& account : accounts_) account->set_mode(MemoryAccount::Mode::offline);
}

std::vector<AccountSpec> World::specs(const std::vector<size_t>& positions) const {
  std::vector<AccountSpec> specs;
  for (size_t i = 0; i < (positions.empty() ? accounts_.size() : positions.size()); ++i) {
    const std::string name(1, static_cast<char>('a' + (positions.empty() ? i : positions[i])));
    specs.push_back({name, "dav+http://memory.invalid/" + name, "the secret of " + name});
  }
  return specs;
}

Vault World::create(const std::string& device, std::optional<size_t> parity) {
  return create_vault(home(device), kPassphrase, specs(), parity, environment);
}

Vault World::join(const std::string& device, const std::vector<size_t>& positions, bool read_only) {
  return join_vault(home(device), kPassphrase, specs(positions), read_only, environment);
}

Vault World::open(const std::string& device) {
  Vault vault(home(device), kPassphrase, environment);
  vault.refresh();
  return vault;
}

World::Holdings World::snapshot() const {
  Holdings holdings;
  for (const auto& account : accounts_) holdings.push_back(account->snapshot());
  return holdings;
}

void World::restore(const Holdings& holdings) {
  for (size_t i = 0; i < holdings.size(); ++i) account(i).restore(holdings[i]);
}

uint64_t World::stored_bytes(std::string_view prefix) {
  uint64_t total = 0;
  for (const auto& account : accounts_) {
    for (const auto& [name, bytes] : account->snapshot())
      total += name.starts_with(prefix) ? bytes.size() : 0;
  }
  return total;
}

void store(Vault& vault, ByteView path, ByteView bytes) {
  write(vault, Route::direct, path, bytes);
  vault.commit();
}

void spool(Vault& vault, ByteView path, ByteView bytes) { write(vault, Route::spool, path, bytes); }

Bytes load(Vault& vault, ByteView path) {
  return load(vault, get_entry(vault, Path::parse(path)).version);
}

Bytes load(Vault& vault, const Version& file, uint64_t offset, uint64_t length) {
  FileReader reader(VaultFiles(vault), file, offset, length);
  Bytes bytes;
  for (Buffer piece = reader.next(); piece.size() > 0; piece = reader.next()) bytes += piece.view();
  return bytes;
}

Tree tree_of(Vault& vault) {
  Tree tree;
  walk(vault, Path(), FolderId(), [&](const Path& path, const Entry& entry) {
    Bytes& description = tree[path.text()];
    if (entry.is_folder()) description = "/";
    if (entry.version.type == EntryType::symlink) description = "-> " + entry.version.target;
    if (entry.version.type == EntryType::file) description = load(vault, path.text());
  });
  return tree;
}

}  // namespace strew::test
