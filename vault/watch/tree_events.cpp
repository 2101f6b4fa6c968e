#include "vault/watch/tree_events.h"

#include <sys/inotify.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>

#include "base/error.h"
#include "base/text.h"
#include "vault/path.h"

namespace strew {
namespace {

namespace fs = std::filesystem;

constexpr uint32_t kComings = IN_CREATE | IN_MOVED_TO;
constexpr uint32_t kGoings = IN_DELETE | IN_MOVED_FROM;
constexpr uint32_t kFolderEvents = kComings | kGoings | IN_MODIFY | IN_CLOSE_WRITE | IN_ATTRIB |
                                   IN_ONLYDIR | IN_DONT_FOLLOW | IN_EXCL_UNLINK;
/// More than the kernel queues by default, and yet an end under a steady stream.
constexpr int kMostReadsAtOnce = 64;

File start_inotify() {
  const int descriptor = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
  if (descriptor >= 0) return {descriptor, "inotify"};
  throw Error(Fault::failed, system_error(errno, "start", "inotify").what(),
              "End another program that watches files, or raise fs.inotify.max_user_instances "
              "with sysctl.");
}

std::optional<std::pair<dev_t, ino_t>> identity_of(const fs::path& folder) {
  struct stat status {};
  if (::stat(folder.c_str(), &status) != 0) return std::nullopt;
  return std::pair(status.st_dev, status.st_ino);
}

}  // namespace

TreeEvents::TreeEvents(fs::path root, Ignores ignores, Listener listener)
    : root_(std::move(root)),
      ignores_(std::move(ignores)),
      listener_(std::move(listener)),
      inotify_(start_inotify()),
      identity_(identity_of(root_).value_or(std::pair<dev_t, ino_t>())) {
  // These only wake the caller. Without them it notices a lost root before it next stores.
  for (fs::path above = root_; above.has_relative_path();) {
    const bool is_parent = above == root_;
    above = above.parent_path();
    const int watch =
        inotify_add_watch(descriptor(), above.c_str(), IN_MOVE_SELF | (is_parent ? kGoings : 0));
    if (is_parent) parent_ = watch;
  }
}

bool TreeEvents::root_is_there() const { return !root_lost_ && identity_of(root_) == identity_; }

fs::path TreeEvents::path_of(const Names& names) const {
  fs::path path = root_;
  for (const Bytes& name : names) path /= name;
  return path;
}

void TreeEvents::follow(const Names& folder) {
  // Watches that stay are kept, so that no event is lost meanwhile.
  std::set<int> before;
  for (auto at = watches_.lower_bound(folder);
       at != watches_.end() && leads_to(folder, at->first);) {
    before.insert(at->second);
    folders_.erase(at->second);
    at = watches_.erase(at);
  }
  Names names = folder;
  add(names);
  for (const int watch : before) {
    if (!folders_.contains(watch)) inotify_rm_watch(descriptor(), watch);
  }
}

// The watch comes before the listing: what is made later has an event, and the rest is listed.
void TreeEvents::add(Names& folder) {
  if (folder.size() > Path::kMaxDepth || (!folder.empty() && ignores_(folder, true))) return;
  const fs::path path = path_of(folder);
  const int watch = inotify_add_watch(descriptor(), path.c_str(), kFolderEvents);
  if (watch < 0) {
    // A folder that cannot be read is named by the scan, and has an event if that changes.
    if (errno != ENOENT && errno != ENOTDIR && errno != EACCES) refused_.insert(folder);
    return;
  }
  if (const auto moved = folders_.find(watch); moved != folders_.end())
    watches_.erase(moved->second);
  folders_[watch] = folder;
  watches_[folder] = watch;
  std::vector<Bytes> inner;
  std::error_code error;
  for (fs::directory_iterator at(path, error); !error && at != fs::directory_iterator();
       at.increment(error)) {
    std::error_code ignored;
    if (!at->is_symlink(ignored) && at->is_directory(ignored))
      inner.push_back(at->path().filename());
  }
  for (Bytes& name : inner) {
    folder.push_back(std::move(name));
    add(folder);
    folder.pop_back();
  }
}

void TreeEvents::unfollow(const Names& folder) {
  for (auto at = watches_.lower_bound(folder);
       at != watches_.end() && leads_to(folder, at->first);) {
    inotify_rm_watch(descriptor(), at->second);
    folders_.erase(at->second);
    at = watches_.erase(at);
  }
}

void TreeEvents::read() {
  Bytes events(64 * kKiB, '\0');
  for (int reads = 0; reads < kMostReadsAtOnce; ++reads) {
    const ssize_t size = ::read(descriptor(), events.data(), events.size());
    if (size < 0 && errno != EAGAIN && errno != EINTR) throw system_error(errno, "read", "inotify");
    if (size <= 0) return;
    for (const char* at = events.data(); at < events.data() + size;) {
      inotify_event event{};
      std::memcpy(&event, at, sizeof event);
      at += sizeof event;
      handle(event, Bytes(at, strnlen(at, event.len)));
      at += event.len;
    }
  }
}

void TreeEvents::handle(const inotify_event& event, const Bytes& name) {
  if ((event.mask & IN_Q_OVERFLOW) != 0) {
    // A new folder under the root's name may have got its inode, but not its watch.
    const auto root = watches_.find({});
    const int before = root == watches_.end() ? -1 : root->second;
    follow({});
    root_lost_ = root_lost_ || (before >= 0 && !folders_.contains(before));
    return listener_({}, Change::arrived);
  }
  if (event.wd == parent_ && name == root_.filename()) root_lost_ = true;
  const auto folder = folders_.find(event.wd);
  if (folder == folders_.end()) return;
  Names entry = folder->second;
  if ((event.mask & (IN_IGNORED | IN_UNMOUNT)) != 0) {
    root_lost_ = root_lost_ || entry.empty();
    watches_.erase(entry);
    folders_.erase(folder);
    return;
  }
  if (!name.empty()) entry.push_back(name);
  const bool is_folder = (event.mask & IN_ISDIR) != 0;
  if (!entry.empty() && ignores_(entry, is_folder)) return;
  if ((event.mask & kGoings) != 0) {
    if (is_folder) unfollow(entry);
    return listener_(entry, Change::gone);
  }
  const bool arrived = (event.mask & kComings) != 0 || (is_folder && !watches_.contains(entry));
  if (arrived && is_folder) follow(entry);
  listener_(entry, arrived ? Change::arrived : Change::touched);
}

}  // namespace strew
