#pragma once

#include <gmock/gmock.h>

#include <functional>
#include <list>
#include <optional>

#include "dav/webdav.h"
#include "http/server.h"
#include "support/common/waiting.h"
#include "support/vaults/test_vault.h"
#include "support/webdav/client.h"
#include "vault/api/files.h"

namespace strew::test {

/// A server in this process, on a vault over accounts in memory. Its committer is in a hurry, and
/// its clock moves only when someone sleeps.
class Served : public testing::Test {
 protected:
  static constexpr size_t kAccounts = 3;

  /// `vault_clock` is that of the background work.
  explicit Served(Clock& vault_clock = system_clock());
  void TearDown() override;

  /// Both first stop the server that runs, without delivering.
  void serve() { serve(vault()); }
  void serve(Vault& served);
  void stop_serving();

  /// These count from the next `serve`.
  http::ServerOptions& options() { return options_; }
  DriveOptions& drive_options() { return drive_options_; }
  CommitterTimes& times() { return drive_options_.times; }
  void limit_spool(uint64_t size, std::chrono::milliseconds wait);

  uint16_t port() const { return server_->address().port.value(); }
  Client& client() { return client_.value(); }
  Drive& drive() { return drive_.value(); }
  Clock& server_clock() { return clock_; }
  std::string warnings() const { return world_.reporter.warnings(); }

  Vault& vault() { return vault_.value(); }
  /// A new device that has seen every commit so far.
  Vault& other_device(bool read_only = false);
  void await_delivery();

  MemoryAccount& account(size_t position) { return world_.account(position); }
  void set_modes(MemoryAccount::Mode mode);
  uint64_t calls_to(size_t position);
  /// Over all accounts, of shards alone.
  uint64_t data_stored() { return world_.stored_bytes("data/"); }
  uint64_t data_objects();
  /// Over all accounts, of anything.
  uint64_t bytes_read();

 private:
  World world_;
  FakeClock clock_;
  http::ServerOptions options_;
  DriveOptions drive_options_;
  std::optional<Vault> vault_;
  std::list<Vault> others_;
  std::optional<Drive> drive_;
  std::optional<http::Login> login_;
  std::optional<http::Server> server_;
  std::optional<Client> client_;
};

}  // namespace strew::test
