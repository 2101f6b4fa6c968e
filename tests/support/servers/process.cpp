#include "support/servers/process.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>

#include "base/error.h"
#include "base/text.h"
#include "cloud/address/url_text.h"

namespace strew::test {
namespace {

/// Unlike a pipe, it never fills up.
File memory_file(ByteView content = {}) {
  const int descriptor = memfd_create("stream", MFD_CLOEXEC);
  if (descriptor < 0) throw system_error(errno, "create", "a file in memory");
  File file(descriptor, "a child's stream");
  file.write_at(0, content);
  fcntl(descriptor, F_SETFL, O_APPEND);
  return file;
}

Bytes content_of(const File& file) {
  Bytes bytes(file.size(), '\0');
  bytes.resize(file.read_at(0, bytes));
  return bytes;
}

std::vector<std::string> environment_of(const Command& command) {
  std::vector<std::string> lines;
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::string line = *entry;
    if (!command.environment.contains(line.substr(0, line.find('=')))) lines.push_back(line);
  }
  for (const auto& [name, value] : command.environment) {
    if (value) lines.push_back(name + '=' + *value);
  }
  return lines;
}

std::vector<char*> pointers_to(std::vector<std::string>& words) {
  std::vector<char*> pointers;
  pointers.reserve(words.size() + 1);
  for (std::string& word : words) pointers.push_back(word.data());
  pointers.push_back(nullptr);
  return pointers;
}

pid_t spawn(const Command& command, const File& in, const File& out, const File& err) {
  const std::filesystem::path program = find_program(command.argv.at(0));
  std::vector<std::string> words = command.argv;
  words[0] = program;
  std::vector<std::string> environment = environment_of(command);

  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, in.descriptor(), STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&actions, out.descriptor(), STDOUT_FILENO);
  posix_spawn_file_actions_adddup2(&actions, err.descriptor(), STDERR_FILENO);
  if (!command.folder.empty()) {
    posix_spawn_file_actions_addchdir_np(&actions, command.folder.c_str());
  }
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  sigset_t signals;
  sigfillset(&signals);
  posix_spawnattr_setsigdefault(&attributes, &signals);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSID | POSIX_SPAWN_SETSIGDEF);

  pid_t pid = 0;
  const int code = posix_spawn(&pid, program.c_str(), &actions, &attributes,
                               pointers_to(words).data(), pointers_to(environment).data());
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  if (code != 0) throw system_error(code, "run", program.native());
  return pid;
}

/// `flags` are added to those of waitid(2). `si_pid` is zero if the child still runs.
siginfo_t await(pid_t pid, int flags) {
  siginfo_t info{};
  while (waitid(P_PID, pid, &info, WEXITED | flags) != 0 && errno == EINTR) info = {};
  return info;
}

}  // namespace

Process::Process(const Command& command) : out_(memory_file()), err_(memory_file()) {
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) throw system_error(errno, "create", "a pipe");
  const File watched(ends[0], "a pipe");
  lifeline_.emplace(ends[1], "a pipe");
  pid_ = spawn(command, memory_file(command.input), out_, err_);
  // The pipe closes however this process ends. PR_SET_PDEATHSIG would miss grandchildren.
  const Command watch{{"/bin/sh", "-c", fmt::format("read -r line; kill -s KILL -- -{}", pid_)}};
  watchdog_ = spawn(watch, watched, err_, err_);
}

Process::~Process() { reap(); }

bool Process::running() const { return !exit_code_ && await(pid_, WNOHANG | WNOWAIT).si_pid == 0; }

void Process::signal(int number) const {
  if (!exit_code_) kill(pid_, number);
}

void Process::signal_all(int number) const {
  if (!exit_code_) kill(-pid_, number);
}

Bytes Process::out() const { return content_of(out_); }

Bytes Process::err() const { return content_of(err_); }

Finished Process::wait() {
  if (!exit_code_) await(pid_, WNOWAIT);
  reap();
  return {exit_code_.value_or(0), out(), err()};
}

// The child is collected last: until then no other process can get its id.
void Process::reap() {
  if (exit_code_) return;
  signal_all(SIGKILL);
  kill(watchdog_, SIGKILL);
  await(watchdog_, 0);
  const siginfo_t end = await(pid_, 0);
  exit_code_ = end.si_code == CLD_EXITED ? end.si_status : 128 + end.si_status;
}

Finished run_command(const Command& command) { return Process(command).wait(); }

Bytes output_of(const Command& command) {
  Finished finished = run_command(command);
  if (finished.exit_code == 0) return std::move(finished.out);
  throw Error(Fault::failed, fmt::format("{} ended with {}: {}{}", command.argv[0],
                                         finished.exit_code, finished.out, finished.err));
}

std::filesystem::path find_program(const std::string& name) {
  if (name.find('/') != std::string::npos) return std::filesystem::absolute(name);
  const char* path = secure_getenv("PATH");
  const std::string folders = fmt::format("{}:/usr/sbin:/sbin", path == nullptr ? "" : path);
  for (const std::string_view folder : split(folders, ':')) {
    std::filesystem::path program = std::filesystem::path(folder) / name;
    if (access(program.c_str(), X_OK) == 0) return program;
  }
  throw Error(Fault::missing, name + " is not installed; scripts/test installs what tests need");
}

}  // namespace strew::test
