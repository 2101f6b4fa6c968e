#pragma once

#include <atomic>
#include <memory>
#include <mutex>

#include "base/worker_pool.h"
#include "encoders/chunker.h"
#include "index/home/home.h"
#include "index/index.h"
#include "index/tables/settings.h"
#include "vault/chunk_cache.h"
#include "vault/connections.h"
#include "vault/environment.h"
#include "vault/spool.h"

namespace strew {

/// What an open vault is made of. Only this layer uses it. Any thread may.
struct VaultParts {
  /// `unlocked` holds a root, a roster and an index.
  VaultParts(std::unique_ptr<Home> unlocked, std::unique_ptr<Passphrase> known,
             Environment surroundings);
  ~VaultParts();
  VaultParts(const VaultParts&) = delete;
  VaultParts& operator=(const VaultParts&) = delete;

  /// The accounts as they are now. Hold the pointer for the length of an operation.
  std::shared_ptr<Connections> connections();
  /// Takes the accounts from the index, and opens them again if they have changed.
  void follow_roster();
  /// See `Vault::refresh`.
  void refresh();
  /// Refreshes if another process has changed the accounts, or if this one has not looked for a
  /// minute: it may have slept through its device's removal.
  void keep_up();

  /// An id that no one else has: a random prefix and a counter, so that what one run writes lies
  /// together in the index.
  template <typename IdType>
  IdType next_id() {
    return IdType::from_bytes(next_id_bytes());
  }

  const Environment environment;
  const std::unique_ptr<Passphrase> passphrase;
  const std::unique_ptr<Home> home;
  Index index;

 private:
  Bytes next_id_bytes();

  std::mutex mutex_;
  std::shared_ptr<Connections> connections_;
  Bytes id_prefix_;
  uint16_t id_counter_ = 0;
  /// By the wall clock, which goes on while the machine sleeps.
  std::atomic<int64_t> last_refresh_ = environment.clock.now().seconds;

 public:
  const bool read_only;
  const Secrets secrets;
  const Chunker chunker;
  const Key folder_id_key;
  Spool spool;
  ChunkCache cache;
  /// What FileReaders have fetched ahead, together.
  std::atomic<uint64_t> bytes_ahead = 0;
  /// When a failed read last made it look for data that clean-up has moved, in steady seconds.
  std::atomic<int64_t> last_reread = INT64_MIN;
  /// As of the last refresh; see Pulled.
  std::atomic<bool> lacks_root = false;
  /// For sealing chunks.
  WorkerPool compute;
  /// For fetching and opening them.
  WorkerPool transfers;
};

}  // namespace strew
