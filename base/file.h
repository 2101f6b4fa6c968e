#pragma once

#include <sys/stat.h>

#include <cstdint>
#include <filesystem>
#include <optional>

#include "base/bytes.h"
#include "base/os/files.h"

namespace strew {

/// An open file or folder, closed on destruction. Failures throw `system_error` with its path.
/// The calls that take an offset may be made from several threads at once.
class File {
 public:
  /// `flags` are those of open(2); O_CLOEXEC is added.
  static File open(const std::filesystem::path& path, int flags, mode_t mode = 0600);
  /// The same, but empty if the file is not there.
  static std::optional<File> open_if_present(const std::filesystem::path& path, int flags);
  /// Opens `name` inside this folder.
  File open_inside(const std::string& name, int flags, mode_t mode = 0600) const;

  /// Takes over `descriptor`. `path` is for messages.
  File(int descriptor, std::string path) : descriptor_(descriptor), path_(std::move(path)) {}
  File(File&& other) noexcept;
  File& operator=(File&& other) noexcept;
  File(const File&) = delete;
  File& operator=(const File&) = delete;
  ~File();

  int descriptor() const { return descriptor_; }
  const std::string& path() const { return path_; }
  /// For messages: the path of `name` inside this folder.
  std::string path_inside(const std::string& name) const;
  struct stat status() const;
  /// Of `name` inside this folder, which is not followed if it is a symlink. Empty if it is not
  /// there.
  std::optional<struct stat> status_inside(const std::string& name) const;
  uint64_t size() const { return status().st_size; }

  /// Both fill `out` unless the file ends first, and return how much was read.
  size_t read(MutableBytes out) const;
  size_t read_at(uint64_t offset, MutableBytes out) const;
  void write(ByteView bytes) const;
  void write_at(uint64_t offset, ByteView bytes) const;
  /// On return the content (of a folder: its names) survives a power cut.
  void sync() const;
  /// Waits for a lock, which lasts until the file is closed or the process ends.
  /// It also excludes other File objects of this process.
  void lock(os::LockKind kind = os::LockKind::exclusive) const;
  /// The same, but returns false rather than wait or throw.
  bool try_lock(os::LockKind kind = os::LockKind::exclusive) const;

 private:
  int descriptor_;
  std::string path_;
};

/// The whole file. Throws Fault::invalid if it is longer than `limit`.
Bytes read_file(const std::filesystem::path& path, uint64_t limit);

/// After a crash `path` is as before or holds all of `bytes`; on return it holds them durably.
/// A crash may leave a file named `.<name>.<pid>-<n>.tmp` beside it.
void write_file_durably(const std::filesystem::path& path, ByteView bytes, mode_t mode = 0600);

/// Creates `path` and its missing parents, durably.
void create_folders_durably(const std::filesystem::path& path, mode_t mode = 0700);

void sync_folder(const std::filesystem::path& path);

}  // namespace strew
