#include <algorithm>
#include <deque>
#include <utility>

#include "encoders/chunker.h"
#include "vault/api/streams.h"
#include "vault/chunks/chunk_source.h"

namespace strew {
namespace {

constexpr size_t kMostChunksAhead = 8;
/// For all readers together.
constexpr uint64_t kMostBytesAhead = 32 * kMiB;
/// A long read from slow accounts goes this far ahead: past several shards, and so to several
/// accounts.
constexpr size_t kMostChunksFarAhead = 32;
constexpr size_t kStretchesAtOnce = 3;
constexpr uint64_t kLongestRunOfZeros = kMiB;

/// The part of a chunk that a reader wants.
struct PendingChunk {
  Chunk chunk;
  uint64_t skip = 0;
  uint64_t size = 0;
  /// Valid if it is being fetched ahead.
  std::future<Buffer> ahead;
  /// Whether it is part of the source's `bytes_ahead`.
  bool counted = false;
};

/// Only chunks that are small or read in part are likely to be wanted again soon. A long
/// sequential read would only push those out.
Buffer read_through_cache(ChunkSource& source, const Chunk& chunk, bool whole) {
  if (const std::optional<Buffer> cached = source.cache.find(chunk)) {
    if (std::optional<Buffer> plain = source.open_if_sound(chunk, *cached)) return *plain;
    source.cache.drop(chunk);
  }
  const Buffer sealed = source.fetch_sealed(chunk.pack, chunk.offset, chunk.sealed_size);
  if (!whole || chunk.size < Chunker::kMinSize) source.cache.add(chunk, sealed.view());
  return source.open_chunk(chunk, sealed);
}

}  // namespace

struct FileReader::State {
  /// Takes the next chunk of the range into `pieces`, if there is one.
  bool plan_one() {
    const auto next = planned < horizon ? cursor() : std::nullopt;
    if (!next) return false;
    const auto& [start, chunk] = *next;
    const uint64_t size = std::min(end, start + chunk.size) - planned;
    pieces.push_back({chunk, planned - start, size, {}});
    planned += size;
    return true;
  }

  /// Plans chunks until `most` wait, or all readers together have `most_bytes` ahead. Returns those
  /// that must be fetched.
  std::vector<PendingChunk*> plan_ahead(size_t most, uint64_t most_bytes) {
    std::vector<PendingChunk*> wanted;
    while (pieces.size() <= most && source->bytes_ahead < most_bytes && plan_one()) {
      PendingChunk& piece = pieces.back();
      if (piece.chunk.is_hole()) continue;
      source->bytes_ahead += piece.chunk.size;
      piece.counted = true;
      wanted.push_back(&piece);
    }
    return wanted;
  }

  void start(PendingChunk& piece) {
    piece.ahead = source->transfers().submit([&from = *source, chunk = piece.chunk,
                                              whole = piece.size == piece.chunk.size,
                                              stop = abandon.get_token()] {
      return stop.stop_requested() ? Buffer() : read_through_cache(from, chunk, whole);
    });
  }

  void fetch_ahead() {
    if (pieces.size() > kMostChunksAhead || planned >= horizon) return;
    const bool slow_accounts = source->prefers_whole_packs();
    if (slow_accounts && taken >= kMostChunksAhead) {
      // Neighbours lie on one account, so chunks from several stretches take turns.
      const std::vector<PendingChunk*> batch = plan_ahead(kMostChunksFarAhead, kMostBytesAhead);
      const size_t stretch = (batch.size() + kStretchesAtOnce - 1) / kStretchesAtOnce;
      for (size_t first = 0; first < stretch; ++first) {
        for (size_t i = first; i < batch.size(); i += stretch) start(*batch[i]);
      }
    }
    // One that is far ahead, and perhaps paused, must leave the others something.
    const uint64_t most_bytes = slow_accounts ? 2 * kMostBytesAhead : kMostBytesAhead;
    for (PendingChunk* piece : plan_ahead(kMostChunksAhead, most_bytes)) start(*piece);
  }

  Buffer take_zeros() {
    PendingChunk& hole = pieces.front();
    Buffer zeros(std::min(hole.size, kLongestRunOfZeros));
    std::ranges::fill(zeros.writable(), 0);
    hole.size -= zeros.size();
    if (hole.size == 0) pieces.pop_front();
    return zeros;
  }

  /// Forgets what was planned.
  void abandon_pieces() {
    std::exchange(abandon, {}).request_stop();
    for (const PendingChunk& piece : pieces) {
      if (piece.counted) source->bytes_ahead -= piece.chunk.size;
    }
    pieces.clear();
  }

  void seek(uint64_t offset) {
    cursor = source->chunks_from(file, offset);
    abandon_pieces();
    planned = position = offset;
    rest = {};
    failure.reset();
    taken = 0;
  }

  Buffer take_piece() {
    if (pieces.empty() && !plan_one()) return {};
    fetch_ahead();
    if (pieces.front().chunk.is_hole()) return take_zeros();

    PendingChunk piece = std::move(pieces.front());
    pieces.pop_front();
    ++taken;
    if (piece.counted) source->bytes_ahead -= piece.chunk.size;
    const Buffer plain = piece.ahead.valid() ? piece.ahead.get()
                                             : read_through_cache(*source, piece.chunk,
                                                                  piece.size == piece.chunk.size);
    return plain.slice(piece.skip, piece.size);
  }

  /// The next bytes, `most` at the most.
  Buffer take(size_t most) {
    // Going on after a failure would leave out a piece.
    if (failure) throw Error(*failure);
    try {
      if (rest.size() == 0) rest = take_piece();
    } catch (const std::exception&) {
      failure = current_error();
      throw;
    }
    const size_t size = std::min(most, rest.size());
    position += size;
    if (size == rest.size()) return std::exchange(rest, {});
    return std::exchange(rest, rest.slice(size, rest.size() - size)).slice(0, size);
  }

  const std::shared_ptr<ChunkSource> source;
  const Version file;
  /// Of the range.
  const uint64_t end;
  /// No chunk that starts here or later is fetched.
  uint64_t horizon = end;

  ChunkSource::Cursor cursor;
  /// Where the caller is, and what is left of the piece that lies there.
  uint64_t position = 0;
  Buffer rest;
  /// Where `pieces` end.
  uint64_t planned = 0;
  std::deque<PendingChunk> pieces;
  std::stop_source abandon;
  std::optional<Error> failure;
  /// Chunks that have been read in a row.
  size_t taken = 0;
};

FileReader::FileReader(const FileSource& source, const Version& file, uint64_t offset,
                       uint64_t length) {
  if (file.type != EntryType::file) throw Error(Fault::conflict, "only a file has bytes to read");
  offset = std::min(offset, file.size);
  state_ = std::make_unique<State>(
      State{source.chunks(), file, offset + std::min(length, file.size - offset)});
  state_->seek(offset);
}

FileReader::~FileReader() { state_->abandon_pieces(); }

Buffer FileReader::next() {
  state_->horizon = state_->end;
  return state_->take(SIZE_MAX);
}

size_t FileReader::read_at(uint64_t offset, MutableBytes out) {
  State& state = *state_;
  offset = std::min(offset, state.end);
  const size_t wanted = std::min<uint64_t>(out.size(), state.end - offset);
  if (offset != state.position || state.failure) state.seek(offset);
  // One who has not read a whole chunk in order yet may not want what follows.
  state.horizon = state.taken > 1 ? state.end : offset + wanted;

  size_t done = 0;
  while (done < wanted) {
    const Buffer piece = state.take(wanted - done);
    if (piece.size() == 0) break;
    copy_bytes(piece.view(), out.data() + done);
    done += piece.size();
  }
  return done;
}

ByteStream FileSource::stream(const Version& file, uint64_t offset, uint64_t length) const {
  return [reader = std::make_shared<FileReader>(*this, file, offset, length)] {
    return reader->next();
  };
}

}  // namespace strew
