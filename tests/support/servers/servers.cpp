#include "support/servers/servers.h"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <csignal>
#include <thread>

#include "base/error.h"

namespace strew::test {
namespace {

using namespace std::chrono_literals;

/// Returns whether `condition` came true in time.
template <typename Condition>
bool eventually(Condition condition) {
  const auto deadline = std::chrono::steady_clock::now() + 180s;
  while (!condition()) {
    if (std::chrono::steady_clock::now() > deadline) return false;
    std::this_thread::sleep_for(20ms);
  }
  return true;
}

}  // namespace

void make_certificates(const std::filesystem::path& folder) {
  const auto request = [&](const std::string& name, const std::vector<std::string>& more) {
    Command command{{"openssl", "req", "-x509", "-config", "/dev/null", "-newkey", "ec", "-pkeyopt",
                     "ec_paramgen_curve:P-256", "-nodes", "-days", "2", "-subj", "/CN=test " + name,
                     "-keyout", name + ".key", "-out", name + ".pem"}};
    command.argv.insert(command.argv.end(), more.begin(), more.end());
    command.folder = folder;
    output_of(command);
  };
  request("ca", {"-addext", "basicConstraints=critical,CA:TRUE"});
  request("server",
          {"-CA", "ca.pem", "-CAkey", "ca.key", "-addext", "subjectAltName=IP:127.0.0.1"});
}

void hand_to_nobody(const std::vector<std::filesystem::path>& paths) {
  for (const std::filesystem::path& path : paths) {
    if (geteuid() == 0 && chown(path.c_str(), kNobody, kNobody) != 0) {
      throw system_error(errno, "hand over", path.native());
    }
  }
}

Server::Server() { std::filesystem::create_directory(storage()); }

void Server::launch(std::vector<Command> commands, std::vector<uint16_t> other_ports) {
  commands_ = std::move(commands);
  ports_ = std::move(other_ports);
  ports_.push_back(port());
  start();
}

void Server::start() {
  if (!processes_.empty()) return;
  for (const Command& command : commands_) processes_.push_back(std::make_unique<Process>(command));
  const auto one_ended = [&] {
    return std::ranges::any_of(processes_, [](const auto& process) { return !process->running(); });
  };
  for (const uint16_t number : ports_) {
    if (eventually([&] { return one_ended() || connect_to_loopback(number); }) && !one_ended()) {
      continue;
    }
    std::string log;
    for (const auto& process : processes_) log += process->out() + process->err();
    throw Error(Fault::failed, fmt::format("{} did not start:\n{}", commands_[0].argv[0], log));
  }
}

void Server::stop() {
  processes_.clear();
  // Its workers hold the ports until they too are gone.
  for (const uint16_t number : ports_) {
    if (!eventually([&] { return !connect_to_loopback(number); })) {
      throw Error(Fault::failed, commands_[0].argv[0] + " did not stop");
    }
  }
}

void Server::freeze() {
  for (const auto& process : processes_) process->signal_all(SIGSTOP);
}

void Server::thaw() {
  for (const auto& process : processes_) process->signal_all(SIGCONT);
}

std::string Server::fresh_place() { return fmt::format("place-{}", ++places_); }

}  // namespace strew::test
