#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "base/text.h"
#include "crypto/hash.h"
#include "vault/api/history.h"
#include "vault/api/streams.h"
#include "vault/chunks/chunk_io.h"
#include "vault/names/editor.h"

namespace strew {
namespace {

/// "report (2026-03-01 12.30.05 UTC 1a2b3c4d).docx". It opens like the original when dragged
/// out, sorts by time, never changes, and holds nothing that Windows forbids.
Bytes version_name(ByteView name, const Version& version) {
  std::string time = format_utc(version.time);
  time.pop_back();
  std::ranges::replace(time, 'T', ' ');
  std::ranges::replace(time, ':', '.');

  // Ids from one process differ only in their last bytes.
  const std::string tag = sha256(version.id.view()).hex().substr(0, 8);
  return marked_name(name, fmt::format("{} UTC {}", time, tag), EntryType::file);
}

/// The vault owns it, and outlives its readers.
std::shared_ptr<ChunkSource> own_chunks(const Vault& vault) {
  return {std::shared_ptr<void>(), &io_of(vault)};
}

bool has_bytes(const Version& version) {
  return version.type == EntryType::file || version.type == EntryType::symlink;
}

/// The folder that stands for a name of `parent`. Empty if it would have nothing to show.
std::optional<Entry> folder_for(const FolderId& parent, const History& history) {
  if (history.versions.empty()) return std::nullopt;
  if (!history.folder && std::ranges::none_of(history.versions, has_bytes)) return std::nullopt;
  const Timestamp changed = history.versions.back().time;
  return Entry{parent,
               history.name,
               {.type = EntryType::folder, .time = changed, .attributes = {.mtime = changed}}};
}

/// The files in the folder that stands for `history`, a name of `parent`.
std::vector<Entry> versions_in(const Vault& vault, const FolderId& parent, const History& history) {
  std::vector<Entry> entries;
  if (std::ranges::none_of(history.versions, has_bytes)) return entries;
  for (const Version& version : versions_of(vault, parent, history.name)) {
    if (has_bytes(version)) entries.push_back({{}, version_name(history.name, version), version});
  }
  return entries;
}

History root_history() { return {.folder = FolderId()}; }

}  // namespace

std::optional<Entry> VaultFiles::find(const Path& path) const {
  return time_ ? find_entry(vault_, path, *time_) : find_entry(vault_, path);
}

Entry VaultFiles::get(const Path& path) const { return get_entry(vault_, path, {.time = time_}); }

std::vector<Entry> VaultFiles::list(const Entry& folder) const {
  return list_folder(vault_, folder.version.folder, time_);
}

std::shared_ptr<ChunkSource> VaultFiles::chunks() const { return own_chunks(vault_); }

std::optional<Entry> VaultHistory::find(const Path& path) const {
  std::optional<Entry> at = Entry{.version = {.type = EntryType::folder}};
  History history = root_history();
  for (const Bytes& name : path.names()) {
    const History above = std::exchange(history, {});
    const Bytes composed = to_nfc(name);
    const FolderId parent = std::exchange(at, std::nullopt).value_or(Entry()).parent;
    for (Entry& version : versions_in(vault_, parent, above)) {
      if (to_nfc(version.name) == composed) at = std::move(version);
    }
    if (at || !above.folder) continue;
    history = find_history(vault_, *above.folder, name).value_or(History());
    at = folder_for(*above.folder, history);
  }
  return at;
}

Entry VaultHistory::get(const Path& path) const {
  if (std::optional<Entry> entry = find(path)) return *std::move(entry);
  vault_.require_quorum("looking for " + quote(path.text()));
  throw Error(Fault::missing, "the history has nothing at " + quote(path.text()));
}

std::vector<Entry> VaultHistory::list(const Entry& folder) const {
  const History history =
      folder.name.empty() ? root_history()
                          : find_history(vault_, folder.parent, folder.name).value_or(History());
  std::vector<Entry> entries;
  if (history.folder) {
    for (const History& inner : list_histories(vault_, *history.folder)) {
      if (auto entry = folder_for(*history.folder, inner)) entries.push_back(*std::move(entry));
    }
  }
  std::ranges::move(versions_in(vault_, folder.parent, history), std::back_inserter(entries));
  return entries;
}

std::shared_ptr<ChunkSource> VaultHistory::chunks() const { return own_chunks(vault_); }

}  // namespace strew
