#pragma once

#include <map>
#include <memory>

#include "vault/exclude.h"
#include "vault/lost_packs.h"
#include "vault/put_queue.h"

namespace strew {

/// Walks a local tree, compares it with the last run and with the vault, and queues a step for
/// whatever may have changed. For one thread.
class PutScan {
 public:
  /// All must outlive the scan.
  PutScan(Vault& vault, const PutOptions& options, PutQueue& queue, PutSummary& summary);

  /// Stores `source`, an absolute path with no symlink before its last name, as `target`.
  void run(const std::filesystem::path& source, const Path& target);

 private:
  /// A local folder while its names are gone through.
  struct Visit {
    std::shared_ptr<PutFolder> folder;
    std::shared_ptr<const File> local;
    dev_t disk = 0;
    /// Empty if the vault has no such folder.
    std::optional<FolderId> id;
    /// As of the last run.
    SeenNames seen;
  };

  Visit begin(const std::shared_ptr<PutFolder>& folder, File local, std::optional<FolderId> id);
  void scan_entry(const Visit& visit, const Bytes& local_name, const Bytes& name);
  void scan_leaf(const Visit& visit, PutStep step);
  void scan_folder(const Visit& visit, PutStep step, dev_t disk);
  void scan_names(const Visit& visit, const std::vector<Bytes>& names);
  std::optional<Slot> slot_of(const Visit& visit, const Bytes& name);
  bool is_excluded(const Bytes& name, bool is_folder);
  void leave_out(const std::filesystem::path& folder, std::string what);

  Vault& vault_;
  const PutOptions& options_;
  PutQueue& queue_;
  PutSummary& summary_;
  const Excludes excludes_;
  const LostPacks lost_;
  /// The vault's own folders, by device and inode, and what each is.
  std::map<std::pair<dev_t, ino_t>, std::string> own_folders_;
  /// The names from the source to the folder being scanned.
  std::vector<Bytes> relative_;
};

}  // namespace strew
