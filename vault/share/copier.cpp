#include "vault/share/copier.h"

#include <algorithm>
#include <mutex>
#include <utility>

#include "base/operation.h"
#include "base/text.h"
#include "index/tables/share_notes.h"
#include "scheduler/pack_writer.h"
#include "vault/chunks/chunk_io.h"
#include "vault/chunks/cutter.h"
#include "vault/chunks/download.h"
#include "vault/chunks/packer.h"
#include "vault/core/change.h"
#include "vault/core/rooms.h"
#include "vault/share/direct/direct_revision.h"
#include "vault/share/packs.h"
#include "vault/share/placement.h"
#include "vault/share/selection.h"

namespace strew {
namespace {

/// The vault's chunks are fetched this many at a time, so that small files share requests.
constexpr uint64_t kWindowBytes = 16 * kMiB;
constexpr size_t kWindowChunks = 2048;
/// A pack is copied again once less than one part in this many is in use.
constexpr uint64_t kSparsest = 4;
/// More zeros would not change a sketch, and no segment of a picture is longer.
constexpr uint64_t kShownOfHole = 64 * kKiB;

using Listings = std::map<AccountId, SharedFolders::Objects>;

/// One chunk of a file, on its way into memory.
class Arrival final : public ChunkTarget {
 public:
  Arrival(size_t number, uint64_t length) : entry(number), size(length) {}

  void take(uint64_t /*offset*/, ByteView plain) override { bytes = Buffer::copy_of(plain); }
  void fail(const Error& error) override { failure = error; }
  bool is_wanted() const override { return true; }

  const size_t entry;
  const uint64_t size;
  /// Empty for a hole.
  Buffer bytes;
  std::optional<Error> failure;
};

std::set<ContentId> contents_of(const std::vector<SharedEntry>& entries) {
  std::set<ContentId> contents;
  for (const SharedEntry& entry : entries) {
    if (entry.type == EntryType::file) contents.insert(entry.content);
  }
  return contents;
}

/// How much of each pack the files with these contents use.
std::map<PackId, uint64_t> used_bytes(const Manifest& manifest,
                                      const std::set<ContentId>& contents) {
  std::set<std::pair<PackId, uint32_t>> counted;
  std::map<PackId, uint64_t> used;
  for (const SharedEntry& entry : manifest.entries) {
    if (!contents.contains(entry.content)) continue;
    for (const Chunk& chunk : entry.chunks) {
      if (counted.emplace(chunk.pack, chunk.offset).second) used[chunk.pack] += chunk.sealed_size;
    }
  }
  return used;
}

class Copier {
 public:
  Copier(Vault& vault, SharedFolders& folders, const ShareRecord& record, CopyOrder order)
      : vault_(vault),
        io_(io_of(vault)),
        folders_(folders),
        record_(record),
        order_(std::move(order)),
        reporter_(reporter_of(vault, order_.operation)),
        chunker_(record.seed),
        writer_(folders.pool(), folders.parity(), reporter_, [this] { return new_shard_id(); }) {
    if (!record.revisions.empty() && !record.share.direct) old_ = current_copy(vault, record);
    copy_.ticket = {.share = record.share.id, .revision = record.share.revision + 1};
    copy_.manifest.entries = std::move(order_.entries);
    copy_.hosts = std::move(order_.hosts);
  }

  ShareCopy run() {
    const Listings listings = folders_.list();
    const size_t needed = folders_.pool().size() - folders_.parity();
    if (listings.size() < needed) throw folders_.pool().too_few("sharing", needed);
    apply_rooms(listings);
    keep_old_packs(listings);
    copy_files();
    drop_unused_packs();
    store_manifest(needed);
    return std::move(copy_);
  }

  const std::set<ShardId>& written() const { return written_; }

 private:
  ShardId new_shard_id() {
    const std::scoped_lock lock(mutex_);
    return *written_.insert(shared_object_id(record_.share.id, copy_.ticket.revision, serial_++))
                .first;
  }

  void apply_rooms(const Listings& listings) {
    const std::shared_ptr<Connections> connections = io_.core.connections();
    const std::vector<AccountRoom> rooms =
        find_rooms(io_.core.index, connections->pool(), connections->accounts(), Inquiry::thorough);
    for (const auto& [account, objects] : listings) {
      const std::optional<size_t> own = connections->pool().position_of(account);
      if (!own) continue;
      const AccountRoom& own_room = rooms[*own];
      Room room = own_room.room;
      // The listing of an account leaves out a shared folder that lies apart.
      if (own_room.quota && !parse_address(connections->accounts()[*own].spec.url).shared.empty()) {
        for (const auto& [id, size] : objects) room.take(size);
      }
      writer_.limit_room(folders_.pool().position_of(account).value(), room.bytes, room.cost);
    }
  }

  bool is_sound(const PackLayout& layout, const Listings& listings) const {
    const auto is_there = [&](const Shard& shard) {
      const auto listing = listings.find(shard.account);
      if (listing == listings.end()) return folders_.pool().position_of(shard.account).has_value();
      const auto object = listing->second.find(shard.id);
      return object != listing->second.end() && object->second == layout.shard_size();
    };
    return layout.parity_shards() >= folders_.parity() &&
           std::ranges::all_of(layout.shards, is_there);
  }

  void keep_old_packs(const Listings& listings) {
    const std::set<ContentId> before = contents_of(old_.manifest.entries);
    const std::set<ContentId> now = contents_of(copy_.manifest.entries);
    // An edited file has a new content, yet most of its chunks stay. So only a purge judges a pack
    // by the new entries.
    std::map<PackId, uint64_t> used = used_bytes(old_.manifest, order_.purge ? now : before);
    for (const auto& [id, layout] : old_.manifest.packs) {
      if (used[id] * (order_.purge ? 1 : kSparsest) >= layout.size && is_sound(layout, listings)) {
        copy_.manifest.packs.emplace(id, layout);
      }
    }
    for (const SharedEntry& entry : old_.manifest.entries) {
      if (entry.type == EntryType::file) old_files_.emplace(entry.content, &entry);
      for (const Chunk& chunk : entry.chunks) {
        if (copy_.manifest.packs.contains(chunk.pack)) known_.emplace(chunk.hash, chunk);
      }
    }
    // Earlier revisions stay readable until the network has word of a later one.
    const bool has_earlier = std::ranges::any_of(debts_of(io_.core.index), [&](const Debt& debt) {
      return debt.share == record_.share.id && debt.kind == Debt::Kind::leftovers;
    });
    if (order_.purge) return;
    if (has_earlier || !copy_.manifest.packs.empty()) copy_.former = old_.former;
    copy_.former.insert(before.begin(), before.end());
    std::erase_if(copy_.former, [&](const ContentId& content) { return now.contains(content); });
  }

  /// The numbers of the files that the kept packs do not hold. The others get their chunks.
  std::vector<size_t> files_to_copy() {
    const auto is_kept = [this](const Chunk& chunk) {
      return chunk.is_hole() || copy_.manifest.packs.contains(chunk.pack);
    };
    std::vector<size_t> numbers;
    for (size_t number = 0; number < copy_.manifest.entries.size(); ++number) {
      SharedEntry& entry = copy_.manifest.entries[number];
      entry.chunks.clear();
      if (entry.size == 0) continue;
      const auto old = old_files_.find(entry.content);
      if (old != old_files_.end() && std::ranges::all_of(old->second->chunks, is_kept)) {
        entry.chunks = old->second->chunks;
      } else {
        numbers.push_back(number);
        reporter_.expect(entry.size);
      }
    }
    return numbers;
  }

  void copy_files() {
    const std::vector<size_t> numbers = files_to_copy();
    Packer packer(io_, {std::bind_front(&Copier::recall, this),
                        std::bind_front(&Copier::store_pack, this), record_.web.has_value()});
    std::optional<Cutter> cutter;
    Download from_vault(io_);
    std::optional<SharedFolders> wider;
    if (std::vector<ShareAccount> places = places_of_old_copy();
        places.size() > folders_.places().size()) {
      wider.emplace(vault_, std::move(places));
    }
    SharePacks old_packs(old_.manifest, (wider ? *wider : folders_).reader(), io_.transfers());
    Download from_share(old_packs);
    std::vector<std::shared_ptr<Arrival>> window;
    uint64_t window_bytes = 0;
    const auto cut_window = [&] {
      from_vault.drain();
      from_share.drain();
      for (const auto& arrival : std::exchange(window, {})) cut(*arrival, cutter, packer);
      window_bytes = 0;
    };
    for (const size_t number : numbers) {
      const SharedEntry& file = copy_.manifest.entries[number];
      // A snapshot may outlive its files in the vault.
      const std::optional<std::vector<Chunk>> own = chunks_in_vault(vault_, file);
      for (const Chunk& chunk : own ? *own : chunks_in_old_copy(number)) {
        window.push_back(std::make_shared<Arrival>(number, chunk.size));
        if (!chunk.is_hole()) (own ? from_vault : from_share).add(chunk, window.back(), 0);
        window_bytes += chunk.is_hole() ? 0 : chunk.size;
        if (window_bytes >= kWindowBytes || window.size() >= kWindowChunks) cut_window();
      }
    }
    cut_window();
    packer.flush();
  }

  /// The new places, and the other present and former ones that it names.
  std::vector<ShareAccount> places_of_old_copy() const {
    std::vector<ShareAccount> places = folders_.places();
    std::vector<ShareAccount> others = places_open_to(vault_, record_);
    std::ranges::move(former_share_accounts(vault_), std::back_inserter(others));
    for (ShareAccount& other : others) {
      if (old_.manifest.sources.contains(other.id()) &&
          std::ranges::count(places, other.id(), &ShareAccount::id) == 0) {
        places.push_back(std::move(other));
      }
    }
    return places;
  }

  const std::vector<Chunk>& chunks_in_old_copy(size_t number) const {
    const auto old = old_files_.find(copy_.manifest.entries[number].content);
    if (old != old_files_.end()) return old->second->chunks;
    throw Error(Fault::conflict, quote(path(number).text()) + " was destroyed meanwhile",
                "Try again.");
  }

  /// `cutter` is empty between files.
  void cut(const Arrival& arrival, std::optional<Cutter>& cutter, Packer& packer) {
    throw_if_stopped(order_.operation.stop);
    if (arrival.failure) throw arrival.failure->within(quote(path(arrival.entry).text()));
    SharedEntry& file = copy_.manifest.entries[arrival.entry];
    if (!cutter) cutter.emplace(chunker_, packer.store(), &io_.compute(), file.size);
    arrival.bytes.size() == 0 ? cutter->hole(arrival.size) : cutter->write(arrival.bytes.view());
    if (order_.observe) show(arrival);
    reporter_.advance(arrival.size);
    if (cutter->size() < file.size) return;
    file.chunks = cutter->finish();
    cutter.reset();
  }

  void show(const Arrival& arrival) const {
    const Bytes zeros(std::min(arrival.size, kShownOfHole), '\0');
    order_.observe(path(arrival.entry), arrival.bytes.size() > 0 ? arrival.bytes.view() : zeros);
  }

  Path path(size_t number) const {
    return path_of(copy_.manifest.entries, number, record_.share.path);
  }

  std::optional<Chunk> recall(const Digest& hash) {
    const std::scoped_lock lock(mutex_);
    const auto found = known_.find(hash);
    return found == known_.end() ? std::nullopt : std::optional(found->second);
  }

  void store_pack(const PackId& id, const Buffer& pack, const std::vector<Chunk>& chunks) {
    const PackLayout layout = writer_.store(pack);
    const std::scoped_lock lock(mutex_);
    copy_.manifest.packs.emplace(id, layout);
    for (const Chunk& chunk : chunks) known_.emplace(chunk.hash, chunk);
  }

  void drop_unused_packs() {
    const std::map<PackId, uint64_t> used =
        used_bytes(copy_.manifest, contents_of(copy_.manifest.entries));
    std::erase_if(copy_.manifest.packs,
                  [&](const auto& pack) { return !used.contains(pack.first); });
  }

  void store_manifest(size_t needed) {
    const std::vector<ShareAccount>& places = folders_.places();
    for (const ShareAccount& place : places)
      copy_.manifest.sources[place.account.id] = place.source;
    copy_.seal(!record_.web);
    Ticket& ticket = copy_.ticket;
    written_.insert(manifest_id(ticket));
    AccountPool& pool = folders_.pool();
    const std::vector<size_t> holders =
        folders_.put(pool.reachable(), manifest_id(ticket), copy_.object);
    if (holders.size() < needed) throw pool.too_few("sharing", needed);

    // Synced folders are searched for the manifest whether the ticket names them or not.
    std::vector<size_t> best = pool.everyone();
    std::ranges::stable_sort(best, {}, [&](size_t at) {
      return std::pair(std::ranges::count(holders, at) == 0, places[at].source.is_synced_folder());
    });
    best.resize(folders_.parity() + 1);
    for (const size_t position : best) ticket.sources.push_back(places[position].source);
  }

  Vault& vault_;
  ChunkIo& io_;
  SharedFolders& folders_;
  const ShareRecord& record_;
  CopyOrder order_;
  Reporter& reporter_;
  const Chunker chunker_;
  PackWriter writer_;
  ShareCopy old_;
  std::map<ContentId, const SharedEntry*> old_files_;
  ShareCopy copy_;

  /// Guards these, and the copy's packs, while packs are uploaded.
  std::mutex mutex_;
  std::map<Digest, Chunk> known_;
  std::set<ShardId> written_;
  uint64_t serial_ = from_big_endian(random_bytes(8));
};

}  // namespace

ShareCopy make_copy(Vault& vault, SharedFolders& folders, const ShareRecord& record,
                    CopyOrder order) {
  if (record.share.direct && !order.ends_direct)
    return make_direct_revision(vault, record, std::move(order));
  if (folders.places().empty()) throw no_read_access();
  Copier copier(vault, folders, record, std::move(order));
  try {
    return copier.run();
  } catch (const std::exception&) {
    const std::set<ShardId>& written = copier.written();
    if (!written.empty()) folders.remove([&](const ShardId& id) { return written.contains(id); });
    throw;
  }
}

std::optional<std::vector<Chunk>> chunks_in_vault(const Vault& vault, const SharedEntry& file) {
  try {
    return chunks_of(core_of(vault).index, file.content, file.size);
  } catch (const Error& error) {
    if (error.fault() != Fault::corrupt) throw;
    return std::nullopt;
  }
}

}  // namespace strew
