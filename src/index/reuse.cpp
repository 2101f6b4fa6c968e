#include "index/reuse.h"

namespace strew {
namespace {

int64_t lookup_of(const Home& home, const Digest& hash) {
  return static_cast<int64_t>(from_big_endian(home.blind(hash.view()).view()));
}

}  // namespace

// The row is sealed with the hash as its context, so it need not hold the hash, and another chunk
// with the same short lookup does not open it.
void remember_chunk(Home& home, const Chunk& chunk) {
  if (chunk.is_hole()) return;
  Chunk without_hash = chunk;
  without_hash.hash = {};
  RecordWriter out;
  without_hash.write(out);
  home.database().run("REPLACE INTO reuse VALUES (?, ?)",
                      {lookup_of(home, chunk.hash), home.seal(chunk.hash.view(), out.finish())});
}

std::optional<Chunk> recall_chunk(Home& home, const Digest& hash) {
  Database::Query row =
      home.database().query("SELECT value FROM reuse WHERE lookup = ?", {lookup_of(home, hash)});
  const std::optional<Bytes> record =
      row.next() ? home.open(hash.view(), row.bytes(0)) : std::nullopt;
  if (!record) return std::nullopt;
  RecordReader in(*record);
  Chunk chunk = Chunk::read(in);
  chunk.hash = hash;
  return chunk;
}

void forget_chunk(Home& home, const Digest& hash) {
  home.database().run("DELETE FROM reuse WHERE lookup = ?", {lookup_of(home, hash)});
}

}  // namespace strew
