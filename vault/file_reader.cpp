#include "vault/file_reader.h"

#include <algorithm>
#include <deque>

#include "index/tree/envelope.h"
#include "vault/chunk_source.h"
#include "vault/parts.h"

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
  /// Whether it is part of the vault's `bytes_ahead`.
  bool counted = false;
};

/// Only chunks that are small or read in part are likely to be wanted again soon. A long
/// sequential read would only push those out.
Buffer read_chunk(VaultParts& parts, const Chunk& chunk, bool whole) {
  if (const std::optional<Buffer> cached = parts.cache.find(chunk)) {
    if (std::optional<Buffer> plain = open_envelope(chunk.key, *cached, chunk.size)) return *plain;
    parts.cache.drop(chunk);
  }
  const Buffer sealed = fetch_sealed(parts, chunk.pack, chunk.offset, chunk.sealed_size);
  if (!whole || chunk.size < Chunker::kMinSize) parts.cache.add(chunk, sealed.view());
  return open_chunk(parts, chunk, sealed);
}

}  // namespace

struct FileReader::State {
  /// Takes the next chunk of the range into `pieces`, if there is one.
  bool plan_one() {
    const auto next = planned < end ? cursor.next() : std::nullopt;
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
    while (pieces.size() <= most && parts.bytes_ahead < most_bytes && plan_one()) {
      PendingChunk& piece = pieces.back();
      if (piece.chunk.is_hole()) continue;
      parts.bytes_ahead += piece.chunk.size;
      piece.counted = true;
      wanted.push_back(&piece);
    }
    return wanted;
  }

  void start(PendingChunk& piece) {
    piece.ahead = parts.transfers.submit([&vault = parts, chunk = piece.chunk,
                                          whole = piece.size == piece.chunk.size,
                                          stop = abandon.get_token()] {
      return stop.stop_requested() ? Buffer() : read_chunk(vault, chunk, whole);
    });
  }

  void fetch_ahead() {
    if (pieces.size() > kMostChunksAhead || planned == end) return;
    const bool slow_accounts = parts.connections()->reader().prefers_whole_packs();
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

  VaultParts& parts;
  ChunkCursor cursor;
  uint64_t planned;
  uint64_t end;
  std::deque<PendingChunk> pieces;
  std::stop_source abandon;
  std::optional<Error> failure;
  /// Chunks that have been read.
  size_t taken = 0;
};

FileReader::FileReader(Vault& vault, const Version& file, uint64_t offset, uint64_t length) {
  if (file.type != EntryType::file) throw Error(Fault::conflict, "only a file has bytes to read");
  offset = std::min(offset, file.size);
  state_ = std::make_unique<State>(State{vault.parts(),
                                         {vault.parts().index, file.content, file.size, offset},
                                         offset,
                                         offset + std::min(length, file.size - offset)});
}

FileReader::~FileReader() {
  state_->abandon.request_stop();
  for (const PendingChunk& piece : state_->pieces) {
    if (piece.counted) state_->parts.bytes_ahead -= piece.chunk.size;
  }
}

Buffer FileReader::next() {
  State& state = *state_;
  // Going on after a failure would leave out a piece.
  if (state.failure) throw Error(*state.failure);
  try {
    if (state.pieces.empty() && !state.plan_one()) return {};
    state.fetch_ahead();
    if (state.pieces.front().chunk.is_hole()) return state.take_zeros();
    PendingChunk piece = std::move(state.pieces.front());
    state.pieces.pop_front();
    ++state.taken;
    if (!piece.ahead.valid()) {
      return read_chunk(state.parts, piece.chunk, piece.size == piece.chunk.size)
          .slice(piece.skip, piece.size);
    }
    state.parts.bytes_ahead -= piece.chunk.size;
    return piece.ahead.get().slice(piece.skip, piece.size);
  } catch (const std::exception&) {
    state.failure = current_error();
    throw;
  }
}

}  // namespace strew
