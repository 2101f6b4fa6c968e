#pragma once

#include <gmock/gmock.h>

#include <optional>
#include <string>

#include "cli/device.h"
#include "support/webdav/client.h"

namespace strew::test {

/// The real program, serving a vault over the folders a, b and c.
class Program : public VaultCliTest {
 protected:
  Program() { strew_.set("STREW_DAV_PASSWORD", std::string(kPassword)); }

  /// Waits until `command` has said where it serves.
  void start(const Command& command) {
    server_.emplace(command);
    wait_until([&] { return !server_->running() || server_->out().find("stops.") != Bytes::npos; });
    const std::string said = server_->out();
    const size_t first = said.find("http");
    if (first == said.npos) throw std::runtime_error("it did not start: " + server_->err());
    url_ = said.substr(first, said.find('\n', first) - first);
    port_ = std::stoi(url_.substr(url_.rfind(':') + 1));
    client_.emplace(port_);
  }

  void serve(Words flags = {}) {
    flags.insert(flags.begin(), {"serve", "--listen", "127.0.0.1:0"});
    start(strew_.command(flags));
  }

  Finished stop(int signal) {
    server_->signal(signal);
    return server_->wait();
  }

  /// NAME.pem and NAME.key.
  void make_certificate(const std::string& name) const {
    output_of({{"openssl", "req", "-x509", "-config", "/dev/null", "-newkey", "ec", "-pkeyopt",
                "ec_paramgen_curve:P-256", "-nodes", "-subj", "/CN=strew", "-addext",
                "subjectAltName=IP:127.0.0.1,DNS:drive.test", "-keyout", at(name + ".key"), "-out",
                at(name + ".pem")}});
  }

  Device join_elsewhere() {
    Device other = another_device("other home");
    other.ok(other.with_accounts({"join"}, folders("ac")));
    return other;
  }

  fs::path restore_elsewhere(const std::string& vault_path) {
    join_elsewhere().ok({"get", vault_path, "restored"});
    return at("restored");
  }

  /// Some of the project's sources, and some awkward entries.
  fs::path make_tree() const {
    fs::create_directories(at("tree/empty folder"));
    fs::copy(STREW_SOURCE_DIR "/overlay", at("tree/src"), fs::copy_options::recursive);
    write_file(at("tree/empty"), "");
    write_file(at("tree/caf\u00e9 \U0001F600/100% #1?+&'.bin"), noise(9 * kMiB));
    return at("tree");
  }

  static void expect_same_trees(const fs::path& a, const fs::path& b) {
    const Finished compared = run_command({{"diff", "-rq", a, b}});
    EXPECT_EQ(compared.exit_code, 0) << compared.out << compared.err;
  }

  std::optional<Process> server_;
  std::string url_;
  uint16_t port_ = 0;
  std::optional<Client> client_;
};

}  // namespace strew::test
