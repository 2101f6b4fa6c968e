#include "base/os/wakeup.h"

#include <sys/eventfd.h>

#include <cerrno>

#include "base/error.h"

namespace strew::os {
namespace {

File open_counter() {
  const int descriptor = eventfd(0, EFD_CLOEXEC);
  if (descriptor < 0) throw system_error(errno, "open", "an event counter");
  return {descriptor, "an event counter"};
}

}  // namespace

Wakeup::Wakeup() : counter_(open_counter()) {}

void Wakeup::signal() const {
  const int saved = errno;
  eventfd_write(descriptor(), 1);
  errno = saved;
}

void Wakeup::wait() const {
  for (eventfd_t count = 0; eventfd_read(descriptor(), &count) != 0;) {
    if (errno != EINTR) throw system_error(errno, "read", counter_.path());
  }
}

}  // namespace strew::os
