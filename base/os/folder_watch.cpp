#include "base/os/folder_watch.h"

#include <sys/inotify.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>

#include "base/error.h"

namespace strew::os {
namespace {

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

FolderWatch::Event::Kind kind_of(uint32_t mask) {
  using Kind = FolderWatch::Event::Kind;
  if ((mask & IN_Q_OVERFLOW) != 0) return Kind::events_lost;
  if ((mask & (IN_IGNORED | IN_UNMOUNT)) != 0) return Kind::watch_ended;
  if ((mask & kGoings) != 0) return Kind::gone;
  return (mask & kComings) != 0 ? Kind::arrived : Kind::touched;
}

}  // namespace

FolderWatch::FolderWatch() : queue_(start_inotify()) {}

int FolderWatch::add(const std::filesystem::path& folder, Interest interest) {
  const uint32_t above = IN_MOVE_SELF | (interest == Interest::moving_or_losing ? kGoings : 0);
  return inotify_add_watch(descriptor(), folder.c_str(),
                           interest == Interest::content ? kFolderEvents : above);
}

void FolderWatch::remove(int watch) { inotify_rm_watch(descriptor(), watch); }

void FolderWatch::read(const std::function<void(const Event&)>& handle) {
  Bytes events(64 * kKiB, '\0');
  for (int reads = 0; reads < kMostReadsAtOnce; ++reads) {
    const ssize_t size = ::read(descriptor(), events.data(), events.size());
    if (size < 0 && errno != EAGAIN && errno != EINTR) throw system_error(errno, "read", "inotify");
    if (size <= 0) return;
    for (const char* at = events.data(); at < events.data() + size;) {
      inotify_event event{};
      std::memcpy(&event, at, sizeof event);
      at += sizeof event;
      handle({kind_of(event.mask), event.wd, Bytes(at, strnlen(at, event.len)),
              (event.mask & IN_ISDIR) != 0});
      at += event.len;
    }
  }
}

}  // namespace strew::os
