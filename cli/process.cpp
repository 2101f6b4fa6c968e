#include "cli/process.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <spawn.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>

#include "base/error.h"
#include "base/file.h"
#include "base/os/process.h"
#include "base/text.h"
#include "cli/terminal.h"

namespace strew::cli {
namespace {

constexpr std::array kIgnoredSignals = {SIGPIPE, SIGXFSZ};

void occupy_standard_descriptors() {
  for (const int descriptor : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    // Opened the wrong way round, so that using it fails as it would have.
    if (fcntl(descriptor, F_GETFD) < 0) {
      ::open("/dev/null", descriptor == STDIN_FILENO ? O_WRONLY : O_RDONLY);
    }
  }
}

/// A deep tree keeps a descriptor open for each level.
void allow_many_open_files() {
  rlimit files{};
  if (getrlimit(RLIMIT_NOFILE, &files) != 0) return;
  files.rlim_cur = files.rlim_max;
  setrlimit(RLIMIT_NOFILE, &files);
}

pid_t spawn_shell(std::string command, const File& input, const File& output) {
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, input.descriptor(), STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&actions, output.descriptor(), STDOUT_FILENO);
  sigset_t defaults;
  sigemptyset(&defaults);
  for (const int number : kIgnoredSignals) sigaddset(&defaults, number);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setsigdefault(&attributes, &defaults);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGDEF);

  std::string shell = "/bin/sh";
  std::string flag = "-c";
  const std::array<char*, 4> words = {shell.data(), flag.data(), command.data(), nullptr};
  pid_t child = 0;
  const int code = posix_spawn(&child, words[0], &actions, &attributes, words.data(), environ);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  if (code != 0) throw system_error(code, "run", shell);
  return child;
}

}  // namespace

void prepare_process() {
  occupy_standard_descriptors();
  os::forbid_core_dumps();
  allow_many_open_files();
  for (const int number : kIgnoredSignals) std::signal(number, SIG_IGN);
  // If inherited as ignored, no child's status could be read.
  std::signal(SIGCHLD, SIG_DFL);
  restore_terminal_on_signals();
}

Bytes output_of_command(const std::string& command, size_t limit) {
  Bytes output(limit + 1, '\0');
  pid_t child = 0;
  {
    os::Pipe pipe = os::open_pipe();
    const std::optional<File> terminal = open_terminal();
    const File nothing = File::open("/dev/null", O_RDONLY);
    child = spawn_shell(command, terminal ? *terminal : nothing, File(std::move(pipe.writing)));
    output.resize(pipe.reading.read(output));
  }
  if (output.size() > limit) kill(child, SIGKILL);
  int status = 0;
  while (waitpid(child, &status, 0) < 0 && errno == EINTR) {
  }
  const char* next_step = "Try that command by itself.";
  if (output.size() > limit) {
    throw Error(Fault::failed, "it printed more than " + format_size(limit), next_step);
  }
  if (status != 0) {
    throw Error(Fault::failed,
                WIFEXITED(status) ? fmt::format("it failed with status {}", WEXITSTATUS(status))
                                  : fmt::format("it was ended by signal {}", WTERMSIG(status)),
                next_step);
  }
  return output;
}

}  // namespace strew::cli
