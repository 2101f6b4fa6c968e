#include "vault/local/known_copies.h"

#include <sys/stat.h>
#include <sys/statvfs.h>

#include <cerrno>
#include <set>

#include "vault/api/transfer.h"
#include "vault/core/vault_core.h"
#include "vault/local/baseline.h"

namespace strew {
namespace {

namespace fs = std::filesystem;

/// Its `f_fsid` or, if it has none, its device number.
using FileSystemId = std::pair<uint64_t, uint64_t>;

struct KnownCopy {
  fs::path local;
  Path stored;
  FileSystemId file_system;
  Timestamp used;
};

Digest lookup_of_copy(const Home& home, const fs::path& local, const Path& stored) {
  return home.blind(RecordWriter().bytes(local.native()).bytes(stored.text()).finish());
}

std::optional<FileSystemId> file_system_at(const fs::path& path) {
  struct stat status {};
  struct statvfs disk {};
  if (::lstat(path.c_str(), &status) != 0) return std::nullopt;
  const fs::path on_it = S_ISLNK(status.st_mode) ? path.parent_path() : path;
  if (::statvfs(on_it.c_str(), &disk) != 0) return std::nullopt;
  return FileSystemId{disk.f_fsid, disk.f_fsid == 0 ? status.st_dev : 0};
}

/// FAT, FUSE and others are known only by their device number, which the next disk gets too. The
/// one that holds the home has not been exchanged.
bool may_be_another_disk(const Home& home, const FileSystemId& id, const struct stat& on_it) {
  return (id.first == 0 || id.first == on_it.st_dev) && id != file_system_at(home.folder() / "");
}

/// Without its baselines, a stale copy would bring back what other devices have deleted. So it must
/// be missing from the very file system that it was on.
bool was_deleted(const Home& home, const KnownCopy& copy) {
  fs::path nearest = copy.local;
  struct stat status {};
  while (::lstat(nearest.c_str(), &status) != 0) {
    if ((errno != ENOENT && errno != ENOTDIR) || !nearest.has_relative_path()) return false;
    nearest = nearest.parent_path();
  }
  // With a slash, a symlink that has taken a folder's place is followed.
  const fs::path folder = nearest / "";
  return nearest != copy.local && file_system_at(folder) == copy.file_system &&
         ::stat(folder.c_str(), &status) == 0 &&
         !may_be_another_disk(home, copy.file_system, status);
}

KnownCopy open_known_copy(const Home& home, const Database::Query& row) {
  const std::optional<Bytes> record = home.open(row.bytes(0), row.bytes(1));
  if (!record) throw home.damaged();
  RecordReader in(*record);
  return {Bytes(in.bytes()), Path::parse(in.bytes()), {in.number(), in.number()}, in.time()};
}

std::vector<KnownCopy> known_copies(Home& home) {
  std::vector<KnownCopy> copies;
  if (!home.database().query("SELECT 1 FROM sqlite_master WHERE name = 'copies'", {}).next())
    return copies;
  for (Database::Query row = home.database().query("SELECT lookup, value FROM copies", {});
       row.next();) {
    copies.push_back(open_known_copy(home, row));
  }
  return copies;
}

std::optional<Timestamp> last_use_of(Home& home, const fs::path& local, const Path& stored) {
  const Digest lookup = lookup_of_copy(home, local, stored);
  Database::Query row =
      home.database().query("SELECT lookup, value FROM copies WHERE lookup = ?", {lookup.view()});
  return row.next() ? std::optional(open_known_copy(home, row).used) : std::nullopt;
}

/// Then storing that one needs the baselines, to remove what has been deleted.
bool is_part_of_another(Home& home, const KnownCopy& copy) {
  if (copy.stored.is_root() || copy.local.filename().native() != copy.stored.name()) return false;
  const Path above = copy.stored.parent();
  return above.is_root() ? last_use_of(home, copy.local.parent_path(), above).has_value()
                         : !load_baseline_of(home, copy.local.parent_path(), above).empty();
}

void forget_copies(Home& home, const std::vector<KnownCopy>& copies) {
  Database::Transaction transaction(home.database(), Database::Transaction::Mode::write);
  for (const KnownCopy& copy : copies) {
    // Another process may have made it again.
    if (last_use_of(home, copy.local, copy.stored) != copy.used) continue;
    if (!is_part_of_another(home, copy)) forget_baselines_below(home, copy.local, copy.stored);
    home.database().run("DELETE FROM copies WHERE lookup = ?",
                        {lookup_of_copy(home, copy.local, copy.stored).view()});
  }
  transaction.commit();
}

}  // namespace

void note_known_copy(Home& home, const fs::path& local, const Path& stored, Timestamp now) {
  const std::optional<FileSystemId> file_system = file_system_at(local);
  if (!file_system) return;
  RecordWriter out;
  out.bytes(local.native()).bytes(stored.text());
  out.number(file_system->first).number(file_system->second).time(now);
  const Digest lookup = lookup_of_copy(home, local, stored);
  home.database().run(
      "CREATE TABLE IF NOT EXISTS copies (lookup BLOB PRIMARY KEY, value BLOB NOT NULL)");
  home.database().run("REPLACE INTO copies VALUES (?, ?)",
                      {lookup.view(), home.seal(lookup.view(), out.finish())});
}

void forget_deleted_copies(Vault& vault) {
  // A copy that is in use may only have been set aside.
  constexpr int64_t kSecondsUnused = 30 * 86'400;
  Home& home = *core_of(vault).home;
  const Timestamp now = vault.environment().clock.now();
  std::vector<KnownCopy> copies = known_copies(home);
  // Forgetting a copy forgets those inside it too.
  std::set<fs::path> needed;
  for (const KnownCopy& copy : copies) {
    if (now.seconds - copy.used.seconds >= kSecondsUnused && was_deleted(home, copy)) continue;
    for (fs::path path = copy.local; needed.insert(path).second;) path = path.parent_path();
  }
  std::erase_if(copies, [&needed](const KnownCopy& copy) { return needed.contains(copy.local); });
  try {
    if (!copies.empty()) forget_copies(home, copies);
  } catch (const Error& error) {
    if (error.fault() != Fault::full) throw;
  }
}

}  // namespace strew
