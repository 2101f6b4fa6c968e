#include "index/tables/contents.h"

#include <algorithm>

#include "index/tables/tables.h"

namespace strew {
namespace {

constexpr size_t kChunksPerPart = 256;

std::vector<Chunk> decode_part(ByteView record) {
  std::vector<Chunk> chunks;
  for (RecordReader in = RecordReader(record).record(); !in.at_end();) {
    chunks.push_back(Chunk::read(in));
  }
  return chunks;
}

PackLayout decode_layout(ByteView key, ByteView record) {
  RecordReader in(record);
  PackLayout layout;
  layout.size = from_big_endian(key.substr(1 + PackId::kSize));
  layout.data_shards = in.number(kMaxAccounts);
  layout.check_key = in.id<Key>();
  for (RecordReader shards = in.record(); !shards.at_end();) {
    layout.shards.push_back({shards.id<AccountId>(), shards.id<ShardId>(), shards.id<Checksum>()});
  }
  if (!in.at_end()) layout.passed_over = in.number(kMaxAccounts);
  if (layout.data_shards == 0 || layout.data_shards > layout.shards.size()) {
    throw Error(Fault::corrupt, "a pack's record is malformed");
  }
  return layout;
}

}  // namespace

Chunk Chunk::read(RecordReader& in) {
  return {in.number(),
          in.id<PackId>(),
          static_cast<uint32_t>(in.number(kMaxPackSize)),
          static_cast<uint32_t>(in.number(kMaxPackSize)),
          in.id<Key>(),
          in.id<Digest>()};
}

void Chunk::write(RecordWriter& out) const {
  out.number(size).id(pack).number(offset).number(sealed_size).id(key).id(hash);
}

// A part's key ends in the offset at which it ends, so one seek finds the part for any offset.
void put_content(Index::Transaction& transaction, const ContentId& id,
                 const std::vector<Chunk>& chunks) {
  uint64_t end = 0;
  for (size_t first = 0; first < chunks.size(); first += kChunksPerPart) {
    RecordWriter list;
    for (size_t i = first; i < std::min(first + kChunksPerPart, chunks.size()); ++i) {
      chunks[i].write(list);
      end += chunks[i].size;
    }
    transaction.put(key_of(Table::contents, id.view(), to_big_endian(end)),
                    RecordWriter().bytes(list.finish()).finish());
  }
}

ChunkCursor::ChunkCursor(Index& index, const ContentId& id, uint64_t size, uint64_t offset)
    : index_(index), id_(id), size_(size), offset_(offset) {}

void ChunkCursor::load_part() {
  const Bytes prefix = key_of(Table::contents, id_.view());
  const std::vector<Index::Row> rows = index_.scan(prefix, prefix + to_big_endian(offset_ + 1), 1);
  uint64_t start = UINT64_MAX;
  if (!rows.empty() && !rows[0].second.value.empty()) {
    part_ = decode_part(rows[0].second.value);
    start = from_big_endian(ByteView(rows[0].first).substr(prefix.size()));
    for (const Chunk& chunk : part_) start -= chunk.size;
  }
  if (start > offset_) throw Error(Fault::corrupt, "the index no longer lists the file's chunks");
  for (next_ = 0; start + part_.at(next_).size <= offset_; ++next_) start += part_[next_].size;
  offset_ = start;
}

std::optional<std::pair<uint64_t, Chunk>> ChunkCursor::next() {
  if (offset_ >= size_) return std::nullopt;
  if (next_ == part_.size()) load_part();
  const Chunk& chunk = part_[next_++];
  return std::pair(std::exchange(offset_, offset_ + chunk.size), chunk);
}

std::vector<Chunk> chunks_of(Index& index, const ContentId& id, uint64_t size) {
  std::vector<Chunk> chunks;
  ChunkCursor cursor(index, id, size);
  while (const auto next = cursor.next()) chunks.push_back(next->second);
  return chunks;
}

std::vector<Chunk> chunks_in(ByteView key, const Cell& cell) {
  if (!is_in(Table::contents, key) || cell.value.empty()) return {};
  return decode_part(cell.value);
}

bool same_bytes(const std::vector<Chunk>& a, const std::vector<Chunk>& b) {
  return std::ranges::equal(
      a, b, [](const Chunk& x, const Chunk& y) { return x.size == y.size && x.hash == y.hash; });
}

// The size is in the key because a home that was copied while a pack grew in its spool may store
// a prefix of that pack. Both records then stay, and the longer one counts.
void put_pack(Index::Transaction& transaction, const PackId& id, const PackLayout& layout) {
  RecordWriter shards;
  for (const Shard& shard : layout.shards) shards.id(shard.account).id(shard.id).id(shard.checksum);
  RecordWriter out;
  out.number(layout.data_shards).id(layout.check_key).bytes(shards.finish());
  if (layout.passed_over > 0) out.number(layout.passed_over);
  transaction.put(key_of(Table::packs, id.view(), to_big_endian(layout.size)), out.finish());
}

void remove_pack(Index::Transaction& transaction, const PackId& id) {
  transaction.index().for_each(key_of(Table::packs, id.view()),
                               [&](ByteView key, const Cell& /*cell*/) {
                                 transaction.put(Bytes(key), Cell{{kFinalCounter, DeviceId()}, {}});
                               });
}

std::optional<PackLayout> find_pack(Index& index, const PackId& id) {
  std::optional<PackLayout> layout;
  index.for_each(key_of(Table::packs, id.view()),
                 [&](ByteView key, const Cell& cell) { layout = decode_layout(key, cell.value); });
  return layout;
}

void for_each_pack(Index& index,
                   const std::function<void(const PackId&, const PackLayout&)>& visit) {
  index.for_each(key_of(Table::packs), [&](ByteView key, const Cell& cell) {
    visit(PackId::from_bytes(key.substr(1, PackId::kSize)), decode_layout(key, cell.value));
  });
}

}  // namespace strew
