#pragma once

#include "index/tables/contents.h"

namespace strew {

/// Where new chunks are laid into packs. Any number of threads may call at once.
class PackSink {
 public:
  virtual ~PackSink() = default;

  /// Seals `condensed` at the end of an open pack, and fills in the chunk's place and key.
  virtual void place(Chunk& chunk, ByteView condensed) = 0;
  /// Whether its chunks are compressed where that makes them shorter.
  virtual bool compresses() const { return true; }
  /// Whether a chunk that is still in the spool will do in place of a new one.
  virtual bool accepts_spooled() const { return false; }
  /// Told of an existing chunk that stands in for `plain`.
  virtual void note_reuse(const Chunk& /*chunk*/, ByteView /*plain*/) {}
};

}  // namespace strew
