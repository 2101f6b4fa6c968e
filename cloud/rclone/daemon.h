#pragma once

#include <sys/types.h>

#include <condition_variable>
#include <mutex>
#include <optional>
#include <string>
#include <thread>
#include <vector>

#include "base/file.h"
#include "cloud/account.h"

namespace strew {

/// The environment that rclone gets: `inherited` without strew's own variables and without those
/// that would make rclone hide, skip or publish anything, and with those that delete past a trash.
std::vector<std::string> rclone_environment(const std::vector<std::string>& inherited);

/// A running `rclone rcd` on a port of 127.0.0.1. It ends with this object, or with this process
/// however that ends. Any thread may call it.
class RcloneDaemon {
 public:
  /// Starts the rclone on PATH, whose login is `user` and `password`. Throws LastingOutage if there
  /// is none.
  RcloneDaemon(const std::string& user, const std::string& password);
  ~RcloneDaemon();
  RcloneDaemon(const RcloneDaemon&) = delete;
  RcloneDaemon& operator=(const RcloneDaemon&) = delete;

  /// Waits until it listens. Empty if it ends first, or takes over a minute.
  std::optional<uint16_t> await_port(const Call& call);
  /// Whether it has ended, or does within `time`.
  bool ends_within(std::chrono::milliseconds time);
  /// The last lines that it has logged.
  std::string last_words();
  /// How many bytes it has read and written, on the network too. Zero if the system does not say.
  uint64_t traffic();

 private:
  void keep(std::vector<std::string> words, std::vector<std::string> environment);
  void read_log(const File& log);

  std::mutex mutex_;
  std::condition_variable_any changed_;
  /// Zero unless the process has started and not been collected.
  pid_t pid_ = 0;
  bool ended_ = false;
  std::optional<uint16_t> port_;
  std::string log_;
  /// The kernel kills the child when the thread that started it ends, so it has its own.
  std::jthread keeper_;
};

}  // namespace strew
