#pragma once

#include <csignal>
#include <optional>

#include "cli/device.h"

namespace strew::test {

/// The real program, watching the folder "dir" into /w.
class Watching : public VaultCliTest {
 protected:
  /// Waits for the first pass.
  void start(const Command& command) {
    watcher_.emplace(command);
    wait_until([&] { return !watcher_->running() || watcher_->out().ends_with('\n'); });
    if (!watcher_->running()) throw std::runtime_error("it did not start: " + watcher_->err());
  }

  Command watch_command(Words flags) const {
    flags.insert(flags.begin(), {"watch", "--json", at("dir"), "/w"});
    return strew_.command(flags);
  }

  void watch(const Words& flags = {}) { start(watch_command(flags)); }

  /// The sum of `field` over the commits after the first pass.
  uint64_t total(const std::string& field) const {
    uint64_t sum = 0;
    const Bytes said = watcher_->out();
    for (const Fields& line : json_lines(said.substr(0, said.rfind('\n') + 1))) {
      if (line.contains(field) && line.at("first_pass") == "false")
        sum += std::stoull(line.at(field));
    }
    return sum;
  }

  void await(const std::function<bool()>& condition) const {
    wait_until([&] { return !watcher_->running() || condition(); });
    if (!condition()) throw std::runtime_error("it ended: " + watcher_->err());
  }

  void await(const std::string& field, uint64_t count) const {
    await([&] { return total(field) >= count; });
  }

  void await_warning(const std::string& words) const {
    await([&] { return watcher_->err().find(words) != Bytes::npos; });
  }

  Finished stop(int signal = SIGTERM) {
    watcher_->signal(signal);
    return watcher_->wait();
  }

  /// The paths of the vault's files.
  Words stored() const {
    Words paths;
    for (const Fields& entry : strew_.json({"ls", "-R"})) {
      if (entry.at("type") != "dir") paths.push_back(entry.at("path"));
    }
    return paths;
  }

  std::optional<Process> watcher_;
};

}  // namespace strew::test
