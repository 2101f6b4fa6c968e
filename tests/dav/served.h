#pragma once

#include <gmock/gmock.h>

#include <functional>
#include <list>
#include <optional>

#include "dav/mount.h"
#include "dav/server.h"
#include "support/vaults/test_vault.h"
#include "support/webdav/client.h"
#include "vault/browse.h"
#include "vault/courier.h"

namespace strew::test {

/// Waits until `condition` holds. Throws after a minute.
void wait_until(const std::function<bool()>& condition);

/// A server in this process, on a vault over accounts in memory. Its courier is in a hurry, and
/// its clock moves only when someone sleeps.
class Served : public testing::Test {
 protected:
  static constexpr size_t kAccounts = 3;

  Served();
  void TearDown() override;

  /// Both first stop the server that runs, without delivering.
  void serve() { serve(vault()); }
  void serve(Vault& served);
  void stop_serving();

  /// These count from the next `serve`.
  dav::ServerOptions& options() { return options_; }
  dav::MountOptions& mount_options() { return mount_options_; }
  CourierTimes& times() { return times_; }
  void limit_spool(uint64_t size, std::chrono::milliseconds wait);

  uint16_t port() const { return server_->address().port.value(); }
  Client& client() { return client_.value(); }
  Courier& courier() { return courier_.value(); }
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
  World world_{kAccounts};
  FakeClock clock_;
  dav::ServerOptions options_;
  dav::MountOptions mount_options_{.password = std::string(kPassword)};
  CourierTimes times_;
  std::optional<Vault> vault_;
  std::list<Vault> others_;
  std::optional<Courier> courier_;
  std::optional<dav::Mount> mount_;
  std::optional<dav::Server> server_;
  std::optional<Client> client_;
};

}  // namespace strew::test
