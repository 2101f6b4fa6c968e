#include "vault/local/local_read.h"

#include <dirent.h>
#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <climits>

#include "base/text.h"

namespace strew {
namespace {

template <typename Action>
auto locally(Action action) {
  try {
    return action();
  } catch (const Error& error) {
    throw Unreadable(error);
  }
}

/// Reads on to `end`, and returns whether the file went that far.
bool copy_until(const File& file, uint64_t end, Cutter& cutter, Reporter& reporter) {
  // Small enough to still be in the processor's cache when it is cut.
  constexpr uint64_t kStep = 256 * kKiB;
  while (cutter.size() < end) {
    const MutableBytes space = cutter.space();
    const MutableBytes wanted = space.first(std::min({space.size(), kStep, end - cutter.size()}));
    const size_t size = locally([&] { return file.read_at(cutter.size(), wanted); });
    cutter.filled(size);
    reporter.advance(size);
    if (size < wanted.size()) return false;
  }
  return true;
}

void copy_sparse(const File& file, uint64_t size, Cutter& cutter, Reporter& reporter) {
  for (uint64_t offset = 0; offset < size;) {
    const uint64_t data = std::min(os::next_data(file.descriptor(), offset).value_or(size), size);
    cutter.hole(data - offset);
    reporter.advance(data - offset);
    const uint64_t hole = os::next_hole(file.descriptor(), data).value_or(size);
    offset = hole <= data ? size : std::min(hole, size);
    if (!copy_until(file, offset, cutter, reporter)) return;
  }
}

}  // namespace

std::vector<Bytes> local_names(const File& folder) {
  const std::unique_ptr<DIR, int (*)(DIR*)> stream(
      ::fdopendir(::fcntl(folder.descriptor(), F_DUPFD_CLOEXEC, 0)), &::closedir);
  if (!stream) throw Unreadable(system_error(errno, "list", folder.path()));
  ::rewinddir(stream.get());
  std::vector<Bytes> names;
  for (;;) {
    errno = 0;
    const dirent* entry = ::readdir(stream.get());  // NOLINT(concurrency-mt-unsafe): own stream.
    if (entry == nullptr) break;
    const ByteView name = static_cast<const char*>(entry->d_name);
    if (name != "." && name != "..") names.emplace_back(name);
  }
  if (errno != 0) throw Unreadable(system_error(errno, "list", folder.path()));
  std::ranges::sort(names);
  return names;
}

Bytes local_link_target(const File& folder, const Bytes& name) {
  Bytes target(PATH_MAX, '\0');
  const ssize_t size =
      ::readlinkat(folder.descriptor(), name.c_str(), target.data(), target.size());
  if (size < 0) throw Unreadable(system_error(errno, "read the link", folder.path_inside(name)));
  return target.substr(0, size);
}

LocalFile read_local_file(const File& folder, const Bytes& name, Cutter& cutter,
                          Reporter& reporter) {
  // The entry may have become a FIFO since it was listed, and opening that would wait.
  const File file = locally(
      [&] { return folder.open_inside(name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY); });
  const Timestamp opened = system_clock().now();
  const struct stat before = locally([&] { return file.status(); });
  if (!S_ISREG(before.st_mode)) {
    throw Unreadable({Fault::conflict, quote(file.path()) + " is no longer a regular file"});
  }
  if (before.st_blocks * 512 < before.st_size) {
    copy_sparse(file, before.st_size, cutter, reporter);
  } else {
    // Files of /proc and its like claim to be empty, and are not.
    copy_until(file, before.st_size > 0 ? before.st_size : 64 * kMiB, cutter, reporter);
  }

  LocalFile result{FileSignature::of(before), cutter.finish(), false};
  const bool changed =
      FileSignature::of(locally([&] { return file.status(); })) != result.signature;
  if (changed) {
    reporter.warn(quote(file.path()) + " changed while it was read; the " +
                  format_size(cutter.size()) +
                  " that were read are stored, and the next put stores it again");
  }
  result.racy = changed || is_too_recent(result.signature.ctime, opened);
  result.signature.size = cutter.size();
  return result;
}

}  // namespace strew
