#pragma once

#include <condition_variable>
#include <functional>
#include <map>
#include <mutex>
#include <optional>
#include <string>

#include "cloud/account.h"

namespace strew::test {

/// An account in memory, for injecting faults. Its place exists from the start. Any thread may
/// call anything, a hook included.
class MemoryAccount final : public Account {
 public:
  enum class Operation { create, put, get, read, list, remove, free_bytes };
  enum class Mode {
    ok,
    offline,    ///< Every call throws Fault::unreachable.
    denied,     ///< Every call throws Fault::denied.
    full,       ///< Puts throw Fault::full.
    hung,       ///< Every call waits until it is cancelled or the mode changes.
    stuck,      ///< Every call waits until the mode changes, and then goes on even if cancelled.
    trickling,  ///< As `hung`, but the call's pulse keeps beating.
  };
  using Objects = std::map<std::string, Bytes>;
  /// Gets the object's or folder's name, or "" if the operation has none. It may throw or block.
  using Hook = std::function<void(Operation operation, const std::string& name)>;

  void create(const Call& call) override;
  void put(const std::string& name, ByteView bytes, const Call& call) override;
  Bytes get(const std::string& name, uint64_t limit, const Call& call) override;
  size_t read(const std::string& name, uint64_t offset, MutableBytes out,
              const Call& call) override;
  std::vector<ObjectInfo> list(const std::string& folder, const Call& call) override;
  void remove(const std::string& name, const Call& call) override;
  std::optional<uint64_t> free_bytes(const Call& call) override;

  void set_mode(Mode mode);
  /// `hook` runs before each operation, whatever the mode. An empty one removes it.
  void set_hook(Hook hook);
  /// With a capacity, `free_bytes` answers, and a put that would exceed it throws Fault::full.
  void set_capacity(std::optional<uint64_t> bytes);

  /// These go behind the account's back: no mode, hook or count applies.
  Objects snapshot() const;
  void restore(Objects objects);
  void set(const std::string& name, Bytes bytes);
  void erase(const std::string& name);

  /// Calls begun, including those that failed.
  uint64_t count(Operation operation) const;
  /// By successful puts.
  uint64_t bytes_put() const;
  /// By successful gets and reads.
  uint64_t bytes_read() const;

 private:
  /// Counts the call and applies the hook and the mode. Returns with the lock held.
  std::unique_lock<std::mutex> admit(Operation operation, const std::string& name,
                                     const Call& call);
  const Bytes& find(const std::string& name) const;
  uint64_t used_bytes() const;

  mutable std::mutex mutex_;
  std::condition_variable_any mode_changed_;
  Mode mode_ = Mode::ok;
  Hook hook_;
  std::optional<uint64_t> capacity_;
  Objects objects_;
  std::map<Operation, uint64_t> counts_;
  uint64_t bytes_put_ = 0;
  uint64_t bytes_read_ = 0;
};

}  // namespace strew::test
