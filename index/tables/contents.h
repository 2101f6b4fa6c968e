#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "crypto/hash.h"
#include "index/index.h"
#include "scheduler/layout.h"

// The tables of data: which chunks make up a content, and where each pack's shards lie.
namespace strew {

/// A piece of a file, and all that is needed to read it. Its pack and offset are its id.
struct Chunk {
  uint64_t size = 0;
  /// Nil for a hole: `size` zeros, stored nowhere.
  PackId pack;
  uint32_t offset = 0;
  uint32_t sealed_size = 0;
  Key key;
  Digest hash;

  bool is_hole() const { return pack.is_nil(); }
  static Chunk read(RecordReader& in);
  void write(RecordWriter& out) const;
};

void put_content(Index::Transaction& transaction, const ContentId& id,
                 const std::vector<Chunk>& chunks);

/// Goes through a file's chunks from some offset on, holding few at a time.
class ChunkCursor {
 public:
  /// `size` is the file's.
  ChunkCursor(Index& index, const ContentId& id, uint64_t size, uint64_t offset = 0);

  /// The next chunk and its offset in the file; empty at the end. Throws Fault::corrupt if the
  /// index lacks a part of the list.
  std::optional<std::pair<uint64_t, Chunk>> next();

 private:
  void load_part();

  Index& index_;
  ContentId id_;
  uint64_t size_;
  uint64_t offset_;
  std::vector<Chunk> part_;
  size_t next_ = 0;
};

std::vector<Chunk> chunks_of(Index& index, const ContentId& id, uint64_t size);

/// The chunks that a cell names, if it is part of a content.
std::vector<Chunk> chunks_in(ByteView key, const Cell& cell);

/// Whether two lists stand for the same bytes.
bool same_bytes(const std::vector<Chunk>& a, const std::vector<Chunk>& b);

void put_pack(Index::Transaction& transaction, const PackId& id, const PackLayout& layout);
/// For good: no other device's layout brings it back.
void remove_pack(Index::Transaction& transaction, const PackId& id);
std::optional<PackLayout> find_pack(Index& index, const PackId& id);
void for_each_pack(Index& index,
                   const std::function<void(const PackId&, const PackLayout&)>& visit);

}  // namespace strew
