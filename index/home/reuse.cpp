#include "index/home/reuse.h"

#include <algorithm>

namespace strew {
namespace {

/// Reading every lookup pays for itself only in a long run.
constexpr size_t kQuestionsBeforeFilter = 2048;
/// 4 MiB. With a million chunks, about one new one in a thousand still goes to the database, and
/// waits there for whoever is recording files.
constexpr size_t kFilterWords = size_t{1} << 19U;

int64_t lookup_of(const Home& home, const Digest& hash) {
  return static_cast<int64_t>(from_big_endian(home.blind(hash.view()).view()));
}

/// Sets four bits in one word of a Bloom filter, and returns whether they were all set before.
bool mark(std::vector<uint64_t>& filter, int64_t lookup) {
  const auto random = static_cast<uint64_t>(lookup);
  uint64_t bits = 0;
  for (const unsigned shift : {32U, 38U, 44U, 50U}) bits |= uint64_t{1} << (random >> shift) % 64;
  uint64_t& word = filter[random % kFilterWords];
  return (std::exchange(word, word | bits) & bits) == bits;
}

std::optional<Chunk> read_row(Home& home, int64_t lookup, const Digest& hash) {
  Database::Query row = home.database().query("SELECT value FROM reuse WHERE lookup = ?", {lookup});
  const std::optional<Bytes> record =
      row.next() ? home.open(hash.view(), row.bytes(0)) : std::nullopt;
  if (!record) return std::nullopt;
  RecordReader in(*record);
  Chunk chunk = Chunk::read(in);
  chunk.hash = hash;
  return chunk;
}

}  // namespace

std::optional<Chunk> recall_chunk(Home& home, const Digest& hash) {
  return read_row(home, lookup_of(home, hash), hash);
}

void forget_chunk(Home& home, const Digest& hash) {
  home.database().run("DELETE FROM reuse WHERE lookup = ?", {lookup_of(home, hash)});
}

// A row is sealed with the hash as its context, so it need not hold the hash, and another chunk
// with the same short lookup does not open it.
ChunkNotes::ChunkNotes(Home& home, const std::vector<Chunk>& chunks) : home_(home) {
  for (Chunk chunk : chunks) {
    if (chunk.is_hole()) continue;
    const Digest hash = std::exchange(chunk.hash, {});
    RecordWriter out;
    chunk.write(out);
    rows_.emplace_back(lookup_of(home, hash), home.seal(hash.view(), out.finish()));
  }
  // In order, each page of the database is visited once.
  std::ranges::stable_sort(rows_, {}, &std::pair<int64_t, Bytes>::first);
}

void ChunkNotes::remember() const {
  for (const auto& [lookup, value] : rows_) {
    home_.database().run("REPLACE INTO reuse VALUES (?, ?)", {lookup, value});
  }
}

std::optional<Chunk> ChunkRecall::find(const Digest& hash) {
  const int64_t lookup = lookup_of(home_, hash);
  if (!may_be_present(lookup)) return std::nullopt;
  return read_row(home_, lookup, hash);
}

bool ChunkRecall::may_be_present(int64_t lookup) {
  const std::scoped_lock lock(mutex_);
  if (!present_.empty()) return mark(present_, lookup);
  asked_.push_back(lookup);
  if (asked_.size() < kQuestionsBeforeFilter) return true;
  std::vector<uint64_t> present(kFilterWords);
  for (const int64_t asked : asked_) mark(present, asked);
  for (Database::Query rows = home_.database().query("SELECT lookup FROM reuse"); rows.next();) {
    mark(present, rows.integer(0));
  }
  present_ = std::move(present);
  return true;
}

}  // namespace strew
