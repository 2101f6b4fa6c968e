#pragma once

#include <filesystem>
#include <map>
#include <mutex>
#include <optional>
#include <vector>

#include <set>
#include "base/buffer.h"
#include "base/file.h"
#include "vault/api/environment.h"
#include "vault/chunks/pack_sink.h"

namespace strew {

/// Packs that wait in the home for the accounts. Threads and processes may share one.
///
/// A pack grows as `<id>.open`, and only in the process that began it. Anyone may close it, by
/// renaming it to `<id>.pack` under its lock; it then never changes. It is removed only after the
/// index says where its shards lie.
class Spool final : public PackSink {
 public:
  Spool(std::filesystem::path folder, const Environment& environment);

  /// Not durable until `sync`. At the limit, or on a full disk, it waits while the spool drains,
  /// then throws Fault::full.
  void place(Chunk& chunk, ByteView condensed) override;
  /// Makes what was placed in the pack durable, unless the pack has left the spool.
  void sync(const PackId& id) const;
  /// Frees the pack if it has just this size, and returns whether it did. Nothing may ever rely on
  /// those bytes.
  bool discard(const PackId& id, uint64_t size);

  /// Whether the pack is there, at whatever length, and readable or not.
  bool has(const PackId& id) const;
  bool holds(const Chunk& chunk) const;
  /// Whether it holds the chunk, and the chunk's key opens those bytes.
  bool holds_intact(const Chunk& chunk) const;
  /// All chunks of a closed pack that this process began; none for another's.
  std::vector<Chunk> placed_in(const PackId& id) const;
  /// Empty if the spool does not hold that range, or its disk cannot read it.
  std::optional<Buffer> read(const PackId& id, uint32_t offset, uint32_t size) const;
  /// Of all packs but these.
  uint64_t bytes(const std::set<PackId>& apart = {}) const;

  /// Puts an empty closed pack in the place of one that has vanished.
  void stand_in_for(const PackId& id) const;

  void close_all() const;
  /// The smallest first.
  std::vector<PackId> closed() const;
  /// For closed packs. One may have been discarded since it was listed. Throws Fault::corrupt if
  /// the disk cannot read all of it.
  std::optional<Buffer> load(const PackId& id) const;
  void remove(const PackId& id) const;
  /// Renames it to `path`, if that can be done.
  void move_out(const PackId& id, const std::filesystem::path& path) const;

 private:
  struct OpenPack {
    PackId id;
    uint32_t size = 0;
  };

  struct Stall {
    uint64_t used = 0;
    Instant deadline;
  };

  std::filesystem::path open_path(const PackId& id) const;
  std::filesystem::path closed_path(const PackId& id) const;
  std::optional<File> find(const PackId& id) const;
  std::vector<PackId> list(std::string_view extension) const;
  /// The pack's file, locked, if the pack is still open.
  std::optional<File> lock_open(const PackId& id) const;
  void close(const PackId& id) const;
  void wait_for_room(std::unique_lock<std::mutex>& lock, uint64_t size);

  const std::filesystem::path folder_;
  Clock& clock_;
  const uint64_t limit_;
  const std::chrono::milliseconds wait_;
  std::mutex mutex_;
  std::optional<OpenPack> open_;
  /// How much may be added before the folder is measured again.
  uint64_t room_ = 0;
  /// Since the spool was found full and last shrank. Writers share it, so that those queued
  /// behind one that gave up do not each wait as long again.
  std::optional<Stall> stall_;
  /// Taken after `mutex_`, which a writer holds for long.
  mutable std::mutex placed_mutex_;
  /// Their keys are nowhere else until their file is whole.
  std::map<PackId, std::vector<Chunk>> placed_;
};

/// Whether the chunk's key opens what `pack` has from `offset` on.
bool opens_at(const Chunk& chunk, ByteView pack, uint32_t offset);

}  // namespace strew
