#include "base/file.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <chrono>
#include <utility>

#include "base/error.h"
#include "base/text.h"

namespace strew {
namespace {

/// Repeats `step(done)` until `size` bytes have moved or it returns zero.
template <typename Step>
size_t transfer(size_t size, std::string_view action, const std::string& path, Step step) {
  size_t done = 0;
  while (done < size) {
    const ssize_t moved = step(done);
    if (moved == 0) break;
    if (moved > 0) {
      done += moved;
    } else if (errno != EINTR) {
      throw system_error(errno, action, path);
    }
  }
  return done;
}

std::filesystem::path folder_of(const std::filesystem::path& path) {
  return path.has_parent_path() ? path.parent_path() : ".";
}

}  // namespace

File File::open(const std::filesystem::path& path, int flags, mode_t mode) {
  const int descriptor = ::open(path.c_str(), flags | O_CLOEXEC, mode);
  if (descriptor < 0) throw system_error(errno, "open", path.native());
  return {descriptor, path};
}

std::optional<File> File::open_if_present(const std::filesystem::path& path, int flags) {
  const int descriptor = ::open(path.c_str(), flags | O_CLOEXEC);
  if (descriptor >= 0) return File(descriptor, path);
  if (errno == ENOENT) return std::nullopt;
  throw system_error(errno, "open", path.native());
}

File File::open_inside(const std::string& name, int flags, mode_t mode) const {
  std::string path = path_inside(name);
  const int descriptor = ::openat(descriptor_, name.c_str(), flags | O_CLOEXEC, mode);
  if (descriptor < 0) throw system_error(errno, "open", path);
  return {descriptor, std::move(path)};
}

File::File(File&& other) noexcept
    : descriptor_(std::exchange(other.descriptor_, -1)), path_(std::move(other.path_)) {}

File& File::operator=(File&& other) noexcept {
  std::swap(descriptor_, other.descriptor_);
  std::swap(path_, other.path_);
  return *this;
}

File::~File() {
  if (descriptor_ >= 0) ::close(descriptor_);
}

struct stat File::status() const {
  struct stat status {};
  if (::fstat(descriptor_, &status) != 0) throw system_error(errno, "examine", path_);
  return status;
}

std::string File::path_inside(const std::string& name) const {
  return path_.ends_with('/') ? path_ + name : path_ + '/' + name;
}

std::optional<struct stat> File::status_inside(const std::string& name) const {
  struct stat status {};
  if (::fstatat(descriptor_, name.c_str(), &status, AT_SYMLINK_NOFOLLOW) == 0) return status;
  const int code = errno;
  if (code == ENOENT) return std::nullopt;
  throw system_error(code, "examine", path_inside(name));
}

size_t File::read(MutableBytes out) const {
  return transfer(out.size(), "read", path_, [&](size_t done) {
    return ::read(descriptor_, out.data() + done, out.size() - done);
  });
}

size_t File::read_at(uint64_t offset, MutableBytes out) const {
  return transfer(out.size(), "read", path_, [&](size_t done) {
    return ::pread(descriptor_, out.data() + done, out.size() - done,
                   static_cast<off_t>(offset + done));
  });
}

void File::write(ByteView bytes) const {
  const size_t written = transfer(bytes.size(), "write", path_, [&](size_t done) {
    return ::write(descriptor_, bytes.data() + done, bytes.size() - done);
  });
  if (written != bytes.size()) throw system_error(ENOSPC, "write", path_);
}

void File::write_at(uint64_t offset, ByteView bytes) const {
  const size_t written = transfer(bytes.size(), "write", path_, [&](size_t done) {
    return ::pwrite(descriptor_, bytes.data() + done, bytes.size() - done,
                    static_cast<off_t>(offset + done));
  });
  if (written != bytes.size()) throw system_error(ENOSPC, "write", path_);
}

void File::sync() const {
  // Some network and FUSE file systems cannot sync a folder, and answer EINVAL.
  if (os::sync_to_disk(descriptor_) != 0 && errno != EINVAL)
    throw system_error(errno, "sync", path_);
}

void File::lock(os::LockKind kind) const {
  if (os::lock_file(descriptor_, kind, true) != os::LockResult::taken) {
    throw system_error(errno, "lock", path_);
  }
}

bool File::try_lock(os::LockKind kind) const {
  return os::lock_file(descriptor_, kind, false) == os::LockResult::taken;
}

Bytes read_file(const std::filesystem::path& path, uint64_t limit) {
  const File file = File::open(path, O_RDONLY);
  Bytes bytes;
  // Pipes report no size, so read until the end rather than trust it.
  for (size_t step = std::min(file.size(), limit) + 1;; step = 64 * kKiB) {
    const size_t before = bytes.size();
    bytes.resize(before + step);
    bytes.resize(before + file.read(MutableBytes(bytes).subspan(before)));
    if (bytes.size() > limit) {
      throw Error(Fault::invalid,
                  fmt::format("{} is longer than {}", quote(path.native()), format_size(limit)));
    }
    if (bytes.size() < before + step) return bytes;
  }
}

void write_file_durably(const std::filesystem::path& path, ByteView bytes, mode_t mode) {
  // Starting from the time keeps apart machines that share a folder and a process id.
  static std::atomic<uint64_t> serial = std::chrono::system_clock::now().time_since_epoch().count();
  const std::filesystem::path temporary =
      folder_of(path) / fmt::format(".{}.{}-{}.tmp", path.filename().native(), getpid(), ++serial);
  const File file = File::open(temporary, O_WRONLY | O_CREAT | O_EXCL, mode);
  try {
    file.write(bytes);
    file.sync();
    if (::rename(temporary.c_str(), path.c_str()) != 0) {
      throw system_error(errno, "write", path.native());
    }
  } catch (const Error&) {
    ::unlink(temporary.c_str());
    throw;
  }
  sync_folder(folder_of(path));
}

void create_folders_durably(const std::filesystem::path& path, mode_t mode) {
  std::filesystem::path partial;
  for (const std::filesystem::path& name : path) {
    partial /= name;
    std::error_code ignored;
    if (std::filesystem::is_directory(partial, ignored)) continue;
    if (::mkdir(partial.c_str(), mode) != 0) {
      const int code = errno;
      if (std::filesystem::is_directory(partial, ignored)) continue;
      throw system_error(code, "create the folder", partial.native());
    }
    sync_folder(folder_of(partial));
  }
}

void sync_folder(const std::filesystem::path& path) {
  File::open(path, O_RDONLY | O_DIRECTORY).sync();
}

}  // namespace strew
