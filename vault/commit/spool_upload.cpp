#include "vault/commit/spool_upload.h"

#include <algorithm>
#include "base/text.h"
#include "index/home/home_room.h"
#include "index/tables/tables.h"
#include "vault/chunks/pack_copier.h"
#include "vault/chunks/uncommitted_copies.h"
#include "vault/commit/spool_check.h"
#include "vault/core/gc_guard.h"
#include "vault/core/known_damage.h"
#include "vault/core/locate.h"
#include "vault/core/troubles.h"

namespace strew {
namespace {

/// The accounts' lack of room, as against the home's.
struct NoRoom : Error {
  explicit NoRoom(const Error& cause) : Error(cause) {}
};

PackLayout store_or_refuse(VaultCore& core, const Buffer& pack) {
  try {
    return core.connections()->store(pack);
  } catch (const Error& error) {
    if (error.fault() == Fault::full) throw NoRoom(error);
    throw;
  }
}

bool is_on_accounts(Index& index, const PackId& pack, uint32_t offset, uint32_t size) {
  const std::vector<Extent> extents = locate(index, pack, offset, size);
  return !extents.empty() && extents[0].size == size;
}

/// A pack that could not be recorded would be uploaded again with every try.
void require_room_to_record(const Home& home) {
  constexpr uint64_t kRecording = 64 * kKiB;
  make_room_in_home(home.folder());
  if (free_room(home.folder()) < kRecording) throw home_is_full(home.folder());
}

/// Returns false if it is damaged, and stays.
bool upload_pack(ChunkIo& io, const PackId& id) {
  Index& index = io.core.index;
  std::optional<Buffer> pack;
  try {
    pack = io.spool.load(id);
  } catch (const Error& error) {
    if (error.fault() != Fault::corrupt) throw;
    io.core.reporter.warn(error);
    return false;
  }
  if (!pack) return true;
  // A process may have died between recording the pack and removing it.
  const bool is_wanted = pack->size() > 0 && !is_on_accounts(index, id, 0, pack->size());
  for (const Chunk& chunk : damaged_chunks(io, id, pack->view())) {
    if (is_wanted || !is_on_accounts(index, id, chunk.offset, chunk.sealed_size)) return false;
  }
  if (is_wanted) {
    require_room_to_record(*io.core.home);
    const PackLayout layout = store_or_refuse(io.core, *pack);
    Index::Transaction transaction(index);
    put_pack(transaction, id, layout);
    transaction.commit();
  }
  retire_pack(io, id);
  return true;
}

/// A content's chunks that are only in the spool.
struct Waiting {
  ContentId content;
  std::vector<Chunk> chunks;
  uint64_t bytes = 0;
};

/// The smallest first.
std::vector<Waiting> waiting_in(ChunkIo& io, const Changes& journal) {
  std::vector<Waiting> found;
  const auto take = [&](const CellView& cell) {
    if (!is_in(Table::contents, cell.key)) return;
    const auto id = ContentId::from_bytes(cell.key.substr(1, ContentId::kSize));
    for (const Chunk& chunk : chunks_in(cell.key, cell.cell())) {
      // In this order, since a pack is recorded before it leaves the spool.
      if (chunk.is_hole() || !io.spool.has(chunk.pack) ||
          is_on_accounts(io.core.index, chunk.pack, chunk.offset, chunk.sealed_size))
        continue;
      if (found.empty() || found.back().content != id) found.push_back({id});
      found.back().chunks.push_back(chunk);
      found.back().bytes += chunk.sealed_size;
    }
  };
  journal.for_each_batch(*io.core.home, [&](const std::vector<CellView>& cells) {
    std::ranges::for_each(cells, take);
  });
  std::ranges::stable_sort(found, {}, &Waiting::bytes);
  return found;
}

/// Passes over the files that are damaged, and adds them to `stuck`.
void copy_out(ChunkIo& io, const std::vector<Waiting>& files, Stuck& stuck) {
  constexpr uint64_t kSmall = kMiB;
  const std::shared_ptr<Connections> connections = io.core.connections();
  PackCopier copier(io.core, [&io](const Buffer& pack) { return store_or_refuse(io.core, pack); });
  std::set<std::pair<PackId, uint32_t>> copied;
  uint64_t unflushed = 0;
  for (const Waiting& file : files) {
    if (unflushed + file.bytes > kSmall) {
      copier.flush();
      unflushed = 0;
      // Where the room is not known, the whole packs have shown that a large file does not fit.
      if (stuck.cause && file.bytes > std::max(connections->rooms().capacity().value_or(0), kSmall))
        break;
    }
    if (!std::ranges::all_of(file.chunks, std::bind_front(&Spool::holds_intact, &io.spool))) {
      stuck.damaged.insert(file.content);
      continue;
    }
    for (const Chunk& chunk : file.chunks) {
      const std::optional<Buffer> sealed =
          io.spool.read(chunk.pack, chunk.offset, chunk.sealed_size);
      // A failing disk need not give the same twice.
      if (!sealed || !opens_at(chunk, sealed->view(), 0)) {
        stuck.damaged.insert(file.content);
        break;
      }
      if (!copied.emplace(chunk.pack, chunk.offset).second) continue;
      copier.reserve(sealed->size());
      copier.add(chunk.pack, chunk.offset, sealed->view());
    }
    unflushed += file.bytes;
  }
  copier.flush();
}

/// A client may spell a name otherwise than it is stored.
Path composed(const Path& path) { return Path::parse(to_nfc(path.text())); }

/// "'/a' is" or "'/a' and 2 other files are", of those at or below `within`. Empty if none is.
std::string some_of(const std::set<Path>& files, const Path& within) {
  std::vector<Path> found;
  std::ranges::copy_if(
      files, std::back_inserter(found),
      [place = composed(within)](const Path& file) { return place.contains(composed(file)); });
  if (found.empty()) return {};
  const std::string first = quote(found.front().text());
  if (found.size() == 1) return first + " is";
  return first + " and " + count_of(found.size() - 1, "other file") + " are";
}

std::optional<Error> describe_lack_of_room(const Stuck& stuck, const Path& within) {
  if (!stuck.cause || stuck.contents.size() == stuck.damaged.size()) return std::nullopt;
  std::string what = some_of(stuck.files, within);
  if (what.empty() && !within.is_root()) return std::nullopt;
  if (what.empty()) {
    what = stuck.example.is_root() ? "some data is"
                                   : "an earlier version of " + quote(stuck.example.text()) + " is";
  }
  return stuck.cause->within(what + " only on this device, waiting for room");
}

std::optional<Error> describe_damage(const Stuck& stuck, const Path& within) {
  const std::string what = some_of(stuck.damaged_files, within);
  if (stuck.damaged.empty() || (what.empty() && !within.is_root())) return std::nullopt;
  return Error(
      Fault::corrupt,
      (what.empty() ? "some data is" : what) + " damaged on this device, and so not delivered",
      "Store what is damaged again, or delete it. Until then other devices keep what they had.");
}

/// The contents that were taken for damaged, and whose packs the disk has read since.
std::vector<ContentId> delivered_after_all(Index& index) {
  const KnownDamage known = KnownDamage::load(index.home());
  std::vector<ContentId> delivered;
  if (known.spooled.empty()) return delivered;
  std::ranges::copy_if(known.contents, std::back_inserter(delivered), [&](const ContentId& id) {
    std::vector<Chunk> chunks = listed_chunks(index, id);
    std::erase_if(chunks, [&](const Chunk& chunk) { return !known.spooled.contains(chunk.pack); });
    return !chunks.empty() && std::ranges::all_of(chunks, [&](const Chunk& chunk) {
      return is_on_accounts(index, chunk.pack, chunk.offset, chunk.sealed_size);
    });
  });
  return delivered;
}

void note_damaged(Index& index, const std::optional<Stuck>& stuck) {
  const std::vector<ContentId> delivered = delivered_after_all(index);
  KnownDamage::update(index.home(), [&](KnownDamage& known) {
    for (const ContentId& id : delivered) known.contents.erase(id);
    known.spooled.clear();
    if (!stuck || stuck->damaged.empty()) return;
    known.spooled = stuck->damaged_packs;
    uint64_t unnamed = 0;
    for (const ContentId& id : stuck->damaged) {
      if (known.contents.size() < KnownDamage::kMostContents) known.contents.insert(id);
      unnamed += known.contents.contains(id) ? 0 : 1;
    }
    known.others = std::max(known.others, unnamed);
  });
}

/// Whoever is storing may have chunks in them that no content names yet.
void remove_unneeded_packs(ChunkIo& io, std::set<PackId>& packs) {
  unless_storing(io.core.index, [&] {
    io.core.index.reload();
    std::set<PackId> needed;
    for (const Waiting& file : waiting_in(io, io.core.index.journal())) {
      for (const Chunk& chunk : file.chunks) needed.insert(chunk.pack);
    }
    std::erase_if(packs, [&](const PackId& id) {
      if (!needed.contains(id)) retire_pack(io, id);
      return !needed.contains(id);
    });
  });
}

}  // namespace

SpoolUpload upload_closed_packs(ChunkIo& io) {
  constexpr size_t kAtOnce = 3;
  if (io.spool.closed().empty()) return {};
  const File lock = io.core.home->lock("spool");
  const File gc_guard = take_gc_guard(io.core.index);
  io.core.keep_up();
  const std::optional<Stuck> before = io.backlog.stuck();
  const std::set<PackId> resting = before ? io.backlog.resting_packs() : std::set<PackId>();
  if (before && resting.empty()) io.core.connections()->rooms().forget();
  SpoolUpload result;
  std::atomic<bool> failed = false;
  WorkerPool workers(kAtOnce, 1);
  std::vector<std::pair<PackId, std::future<bool>>> uploads;
  for (const PackId& id : io.spool.closed()) {
    if (failed) break;
    if (before && resting.contains(id)) {
      result.refusal = before->cause;
      if (before->damaged_packs.contains(id)) result.damaged.insert(id);
      continue;
    }
    uploads.emplace_back(id, workers.submit([&io, &failed, id] {
      try {
        return upload_pack(io, id);
      } catch (const std::exception&) {
        failed = true;
        throw;
      }
    }));
  }
  for (auto& [id, upload] : uploads) {
    try {
      if (upload.get()) {
        result.any = true;
      } else {
        result.damaged.insert(id);
      }
    } catch (const NoRoom& no_room) {
      result.refusal = no_room;
    }
  }
  return result;
}

Stuck store_what_fits(ChunkIo& io, const Changes& journal, const SpoolUpload& upload) {
  const File lock = io.core.home->lock("spool");
  const File gc_guard = take_gc_guard(io.core.index);
  std::vector<Waiting> files = waiting_in(io, journal);
  const std::optional<Stuck> before = io.backlog.stuck();
  Stuck stuck{.cause = upload.refusal, .packs = upload.damaged, .damaged_packs = upload.damaged};
  if (before && !io.backlog.resting_packs().empty()) {
    stuck.damaged = before->damaged;
    std::erase_if(files,
                  [&](const Waiting& file) { return before->contents.contains(file.content); });
  }
  try {
    // An account that has refused a large shard may take a small one.
    if (stuck.cause && !files.empty()) io.core.connections()->rooms().forget();
    copy_out(io, files, stuck);
  } catch (const NoRoom& no_room) {
    stuck.cause = no_room;
  }
  if (stuck.cause) {
    for (const PackId& id : io.spool.closed()) stuck.packs.insert(id);
  }
  for (const Waiting& file : waiting_in(io, journal)) stuck.contents.insert(file.content);
  std::erase_if(stuck.damaged, [&](const ContentId& id) { return !stuck.contents.contains(id); });
  return stuck;
}

void note_stuck(ChunkIo& io, std::optional<Stuck> stuck) {
  if (stuck) remove_unneeded_packs(io, stuck->packs);
  if (stuck && stuck->packs.empty()) stuck.reset();
  if (stuck) stuck->journal_position = io.core.index.journal_position();
  const std::optional<Stuck> before = io.backlog.stuck();
  const bool is_news =
      stuck && (!before || !std::ranges::includes(before->contents, stuck->contents) ||
                !std::ranges::includes(before->damaged, stuck->damaged));
  note_damaged(io.core.index, stuck);
  io.backlog.set_stuck(std::move(stuck));
  const Pending held = describe_stuck(io);
  note_trouble(*io.core.home, Trouble::held_back, held);
  if (held && is_news) io.core.reporter.warn(*held);
}

Pending describe_stuck(const ChunkIo& io, const Path& within) {
  const std::optional<Stuck> stuck = io.backlog.stuck();
  if (!stuck) return std::nullopt;
  const std::optional<Error> room = describe_lack_of_room(*stuck, within);
  const std::optional<Error> damage = describe_damage(*stuck, within);
  if (!room || !damage) return room ? room : damage;
  return Error(room->fault(), std::string(damage->what()) + "; " + room->what(),
               damage->advice().then(room->advice()));
}

bool is_only_stuck_work_left(ChunkIo& io) {
  const std::optional<Stuck> stuck = io.backlog.stuck();
  return stuck && !io.backlog.resting_packs().empty() &&
         stuck->journal_position == io.core.index.journal_position() &&
         io.core.index.state().unsent_bytes == 0;
}

}  // namespace strew
