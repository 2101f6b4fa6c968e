#pragma once

#include <sys/types.h>

#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "base/file.h"

namespace strew::test {

struct Command {
  /// The first is a path, or a name for `find_program`.
  std::vector<std::string> argv;
  /// Added to this process's environment; an empty optional takes a variable out.
  std::map<std::string, std::optional<std::string>> environment;
  Bytes input;
  /// Where it runs; by default where this process does.
  std::filesystem::path folder;
};

struct Finished {
  int exit_code = 0;  ///< 128 plus the signal's number if one ended it.
  Bytes out;
  Bytes err;
};

/// A child in a session of its own, so without a terminal. It and its children are killed when
/// this object or this process ends, even by a crash.
class Process {
 public:
  explicit Process(const Command& command);
  ~Process();
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;

  pid_t pid() const { return pid_; }
  bool running() const;
  /// To the child alone, or to it and its children. Neither does anything after `wait`.
  void signal(int number) const;
  void signal_all(int number) const;
  /// What it has written so far.
  Bytes out() const;
  Bytes err() const;
  /// Waits for the child to end, and kills what it left running.
  Finished wait();

 private:
  void reap();

  File out_;
  File err_;
  std::optional<File> lifeline_;
  pid_t pid_ = 0;
  pid_t watchdog_ = 0;
  std::optional<int> exit_code_;
};

/// Starts `command` and waits for it.
Finished run_command(const Command& command);
/// The same, but throws with its output if it fails.
Bytes output_of(const Command& command);

/// Looks along PATH, then in /usr/sbin and /sbin. Throws if it is not installed.
std::filesystem::path find_program(const std::string& name);

}  // namespace strew::test
