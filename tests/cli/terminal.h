#pragma once

#include <fcntl.h>
#include <termios.h>
#include <unistd.h>

#include <array>
#include <cstdlib>

#include "base/error.h"
#include "device.h"

namespace strew::test {

/// A pseudo-terminal, seen from the user's side.
class Terminal {
 public:
  Terminal() : master_(File::open("/dev/ptmx", O_RDWR | O_NOCTTY | O_NONBLOCK)) {
    std::array<char, 64> name{};
    if (unlockpt(master_.descriptor()) != 0 ||
        ptsname_r(master_.descriptor(), name.data(), name.size()) != 0) {
      throw system_error(errno, "open", "a pseudo-terminal");
    }
    slave_ = File::open(name.data(), O_RDWR | O_NOCTTY);
  }

  /// `command` with this as its controlling terminal and standard error.
  Command attach(Command command) const {
    command.argv.insert(command.argv.begin(), {"sh", "-c", R"(exec "$@" 2<>"$0")", slave_->path()});
    return command;
  }

  const std::string& screen() {
    std::array<char, 4096> bytes{};
    for (ssize_t size = 0; (size = read(master_.descriptor(), bytes.data(), bytes.size())) > 0;) {
      screen_.append(bytes.data(), size);
    }
    return screen_;
  }

  void await(const std::string& text) {
    wait_until([&] { return screen().find(text) != std::string::npos; });
  }

  void answer(const std::string& question, const std::string& keys) {
    await(question);
    master_.write(keys);
  }

  bool echoes() const {
    termios modes{};
    return tcgetattr(slave_->descriptor(), &modes) == 0 && (modes.c_lflag & ECHO) != 0;
  }

 private:
  File master_;
  std::optional<File> slave_;
  std::string screen_;
};

}  // namespace strew::test
