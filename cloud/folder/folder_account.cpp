#include "cloud/folder/folder_account.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <cerrno>
#include <ctime>
#include <mutex>
#include <set>

#include "base/file.h"
#include "base/os/process.h"
#include "base/text.h"
#include "cloud/names.h"
#include "cloud/rate_limit.h"
#include "cloud/wrap/file_name.h"
#include "crypto/hash.h"
#include "crypto/key.h"

namespace strew {
namespace {

namespace fs = std::filesystem;

constexpr size_t kSlice = 2 * kMiB;
constexpr std::string_view kDraftSuffix = ".strew-draft";
constexpr time_t kAbandonedAfterSeconds = 86'400;

void check_stop(const Call& call) {
  if (call.stop.stop_requested()) throw cancelled_call();
}

size_t read_in_slices(const File& file, uint64_t offset, MutableBytes out, const Call& call) {
  size_t done = 0;
  while (done < out.size()) {
    check_stop(call);
    const MutableBytes slice = out.subspan(done, std::min(paced_slice(kSlice), out.size() - done));
    const size_t moved = file.read_at(offset + done, slice);
    pace(call, moved);
    done += moved;
    if (moved < slice.size()) break;
  }
  return done;
}

void write_in_slices(const File& file, ByteView bytes, const Call& call) {
  while (!bytes.empty()) {
    check_stop(call);
    const ByteView slice = bytes.substr(0, paced_slice(kSlice));
    file.write(slice);
    pace(call, slice.size());
    bytes.remove_prefix(slice.size());
  }
}

/// How the names of this machine's drafts end until it restarts. Only their locks can be seen.
const std::string& own_draft_suffix() {
  static const std::string kSuffix = [] {
    const std::string boot = os::boot_id().value_or(random_bytes(16));
    return "-" + sha256(boot).hex().substr(0, 8).append(kDraftSuffix);
  }();
  return kSuffix;
}

/// Writes a hidden draft and renames it. Working through the open folder keeps every step on one
/// drive, whatever is mounted meanwhile.
void store(const File& folder, const std::string& leaf, ByteView bytes, Readers readers,
           const Call& call) {
  const std::string draft =
      fmt::format(".{}.{}{}", leaf, to_hex(random_bytes(8)), own_draft_suffix());
  const File file = folder.open_inside(draft, O_WRONLY | O_CREAT | O_EXCL);
  try {
    // Where there are no locks, nobody can take one to find the draft abandoned either.
    os::lock_file(file.descriptor(), os::LockKind::shared, true);
    // Whatever the umask is. A file system without modes refuses, and needs none.
    if (readers == Readers::everyone) ::fchmod(file.descriptor(), 0644);
    write_in_slices(file, bytes, call);
    file.sync();
    if (::renameat(folder.descriptor(), draft.c_str(), folder.descriptor(), leaf.c_str()) != 0) {
      throw system_error(errno, "write", join_name(folder.path(), leaf));
    }
  } catch (const Error&) {
    ::unlinkat(folder.descriptor(), draft.c_str(), 0);
    throw;
  }
  folder.sync();
}

/// Empty if nothing is there.
std::optional<struct stat> examine(const fs::path& path) {
  struct stat status {};
  if (::stat(path.c_str(), &status) == 0) return status;
  if (errno == ENOENT || errno == ENOTDIR) return std::nullopt;
  throw system_error(errno, "examine", path.native());
}

/// A writer locks its draft before the first byte, and the lock ends with its process.
bool has_lost_its_writer(const fs::path& draft, const struct stat& status) {
  if (status.st_size == 0 || !draft.native().ends_with(own_draft_suffix())) return false;
  const File file(::open(draft.c_str(), O_RDWR | O_NONBLOCK | O_NOFOLLOW | O_CLOEXEC), draft);
  return file.try_lock();
}

/// Frees the space of a write that was killed. At worst it makes a stalled write fail.
void remove_if_abandoned(const fs::path& draft) {
  const std::optional<struct stat> status = examine(draft);
  if (status && (status->st_mtime < std::time(nullptr) - kAbandonedAfterSeconds ||
                 has_lost_its_writer(draft, *status))) {
    ::unlink(draft.c_str());
  }
}

void remove_drafts_of(const fs::path& object) {
  const std::string start = fmt::format(".{}.", object.filename().native());
  for (const fs::directory_entry& entry : fs::directory_iterator(object.parent_path())) {
    const std::string leaf = entry.path().filename();
    if (leaf.starts_with(start) && leaf.ends_with(kDraftSuffix)) fs::remove(entry.path());
  }
}

Error as_account_error(const Error& error) {
  const Fault fault = error.fault();
  if (fault != Fault::failed && fault != Fault::missing && fault != Fault::exists) return error;
  return {Fault::unreachable, error.what(), "Check the path, and that the drive is sound."};
}

/// Runs `action`, and reports a local failure as an account's.
template <typename Action>
auto on_disk(const Call& call, Action action) {
  check_stop(call);
  try {
    return action();
  } catch (const std::exception&) {
    throw as_account_error(current_error());
  }
}

class FolderAccount final : public Account {
 public:
  FolderAccount(fs::path root, Readers readers) : root_(std::move(root)), readers_(readers) {}

  void create(const Call& call) override {
    on_disk(call, [&] {
      const bool is_new = !is_folder(root_);
      create_folders_durably(root_);
      if (is_new && readers_ == Readers::everyone) ::chmod(root_.c_str(), 0755);
    });
  }

  void put(const std::string& name, ByteView bytes, const Call& call) override {
    check_object_name(name);
    on_disk(call,
            [&] { store(prepare_folder(parent_of(name)), leaf_of(name), bytes, readers_, call); });
  }

  Bytes get(const std::string& name, uint64_t limit, const Call& call) override {
    const File file = open_object(name, call);
    return on_disk(call, [&] {
      const uint64_t size = file.size();
      if (size > limit) throw overlong_object(name, limit);
      Bytes bytes(size, '\0');
      bytes.resize(read_in_slices(file, 0, bytes, call));
      return bytes;
    });
  }

  size_t read(const std::string& name, uint64_t offset, MutableBytes out,
              const Call& call) override {
    const File file = open_object(name, call);
    return on_disk(call, [&] { return read_in_slices(file, offset, out, call); });
  }

  std::vector<ObjectInfo> list(const std::string& folder, const Call& call) override {
    if (!folder.empty()) check_object_name(folder);
    return on_disk(call, [&] {
      std::vector<ObjectInfo> objects;
      if (folder.empty()) {
        require_root();
      } else if (!examine(root_ / folder)) {
        require_marker();
        return objects;
      }
      std::vector<std::string> level = {folder};
      for (size_t depth = 0; !level.empty(); ++depth) {
        if (depth > kDeepestFolder) throw nested_too_deep(root_.native());
        std::vector<std::string> below;
        for (const std::string& name : level) list_one(name, objects, below, call);
        level = std::move(below);
      }
      return objects;
    });
  }

  void remove(const std::string& name, const Call& call) override {
    check_object_name(name);
    on_disk(call, [&] {
      const fs::path path = root_ / name;
      if (::unlink(path.c_str()) != 0) {
        if (errno != ENOENT) throw system_error(errno, "remove", path.native());
        confirm_absence(name);
        if (!is_folder(path.parent_path())) return;
      }
      if (is_key_part(name)) remove_drafts_of(path);
      sync_folder(path.parent_path());
    });
  }

  std::optional<uint64_t> free_bytes(const Call& call) override {
    return on_disk(call, [&]() -> std::optional<uint64_t> {
      require_root();
      struct statvfs disk {};
      // Some FUSE file systems report no size at all.
      if (::statvfs(root_.c_str(), &disk) != 0 || disk.f_blocks == 0) return std::nullopt;
      return uint64_t{disk.f_bavail} * disk.f_frsize;
    });
  }

 private:
  static bool is_folder(const fs::path& path) {
    const std::optional<struct stat> status = examine(path);
    return status && S_ISDIR(status->st_mode);
  }

  void require_root() const {
    if (is_folder(root_)) return;
    throw Error(Fault::unreachable, "there is no folder " + quote(root_.native()),
                "Check the path, and that its drive is mounted.");
  }

  void require_marker() const {
    for (const std::string& file : marker_files()) {
      if (examine(root_ / file)) return;
    }
    require_root();
    throw Error(Fault::unreachable,
                fmt::format("the folder {} has no {} file", quote(root_.native()), kMarkerName),
                "Check that the right drive is mounted.");
  }

  /// Throws unless not finding `name` shows that the account lacks it.
  void confirm_absence(const std::string& name) const {
    if (parent_of(name).empty()) {
      require_root();
    } else {
      require_marker();
    }
  }

  File open_object(const std::string& name, const Call& call) const {
    check_object_name(name);
    std::optional<File> object = on_disk(call, [&] {
      const fs::path path = root_ / name;
      // Without O_NONBLOCK, opening a FIFO waits for a writer.
      std::optional<File> file = File::open_if_present(path, O_RDONLY | O_NONBLOCK | O_NOCTTY);
      if (!file) confirm_absence(name);
      if (file && !S_ISREG(file->status().st_mode)) {
        throw Error(Fault::corrupt, quote(path.native()) + " is not a regular file", "Remove it.");
      }
      return file;
    });
    if (!object) throw missing_object(name);
    return std::move(*object);
  }

  /// Opens `folder`, having made sure that it and its parents survive a power cut. One that merely
  /// exists may have been made by a thread or process that has not synced it.
  File prepare_folder(const std::string& folder) {
    constexpr int kFlags = O_RDONLY | O_DIRECTORY;
    if (folder.empty()) {
      require_root();
      return File::open(root_, kFlags);
    }
    if (is_synced(folder)) {
      std::optional<File> known = File::open_if_present(root_ / folder, kFlags);
      if (known) return std::move(*known);
    }
    const File parent = prepare_folder(parent_of(folder));
    const std::string leaf = leaf_of(folder);
    if (!is_folder(root_ / folder)) {
      require_marker();
      if (::mkdirat(parent.descriptor(), leaf.c_str(), 0700) != 0 && errno != EEXIST) {
        throw system_error(errno, "create the folder", (root_ / folder).native());
      }
    }
    parent.sync();
    const std::scoped_lock lock(mutex_);
    synced_.insert(folder);
    return parent.open_inside(leaf, kFlags);
  }

  bool is_synced(const std::string& folder) {
    const std::scoped_lock lock(mutex_);
    return synced_.contains(folder);
  }

  void list_one(const std::string& folder, std::vector<ObjectInfo>& objects,
                std::vector<std::string>& folders, const Call& call) const {
    for (const fs::directory_entry& entry : fs::directory_iterator(root_ / folder)) {
      check_stop(call);
      if (call.pulse != nullptr) ++*call.pulse;
      const std::string leaf = entry.path().filename();
      if (leaf.starts_with('.') && leaf.ends_with(kDraftSuffix)) remove_if_abandoned(entry.path());
      if (!is_object_name(leaf)) continue;
      const std::optional<struct stat> status = examine(entry.path());
      if (!status) continue;
      if (S_ISDIR(status->st_mode)) folders.push_back(join_name(folder, leaf));
      if (S_ISREG(status->st_mode)) {
        objects.push_back({join_name(folder, leaf), static_cast<uint64_t>(status->st_size)});
      }
    }
  }

  const fs::path root_;
  const Readers readers_;
  std::mutex mutex_;
  std::set<std::string> synced_;
};

}  // namespace

std::shared_ptr<Account> open_folder_account(const fs::path& root, Readers readers) {
  return std::make_shared<FolderAccount>(root, readers);
}

}  // namespace strew
