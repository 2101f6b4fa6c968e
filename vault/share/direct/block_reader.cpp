#include "vault/share/direct/block_reader.h"

#include <algorithm>
#include <utility>

#include "base/operation.h"
#include "vault/chunks/download.h"

namespace strew {
namespace {

constexpr uint64_t kMostKeptBytes = 48 * kMiB;
/// What a small chunk counts as, for its bookkeeping.
constexpr uint64_t kLeastKeptSize = 4 * kKiB;
/// Of the chunks that one call holds at a time, however little it wants of each.
constexpr uint64_t kMostFilledBytes = 12 * kMiB;

}  // namespace

class BlockReader::Fetch final : public ChunkTarget {
 public:
  Fetch(BlockReader& reader, ChunkId id) : reader_(reader), id_(std::move(id)) {}
  /// Others wait for it, so it gives an answer whatever has happened.
  ~Fetch() override {
    if (is_done_) return;
    reader_.drop(id_);
    promise.set_exception(std::make_exception_ptr(failure_));
  }
  Fetch(const Fetch&) = delete;
  Fetch& operator=(const Fetch&) = delete;

  void take(uint64_t /*offset*/, ByteView bytes) override {
    promise.set_value(Buffer::copy_of(bytes));
    is_done_ = true;
  }
  void fail(const Error& error) override { failure_ = error; }
  bool is_wanted() const override { return true; }

  std::promise<Buffer> promise;

 private:
  BlockReader& reader_;
  const ChunkId id_;
  bool is_done_ = false;
  Error failure_{Fault::cancelled, "the read was given up"};
};

Buffer BlockReader::read(const std::vector<Range>& ranges, const std::stop_token& stop) {
  uint64_t total = 0;
  for (const Range& range : ranges) total += range.size;
  Buffer result(total);
  MutableBytes rest = result.writable();
  std::vector<Part> parts;
  uint64_t held = 0;
  for (const Range& range : ranges) {
    ChunkCursor cursor(io_.core.index, range.content, range.file_size, range.offset);
    for (uint64_t at = range.offset, end = at + range.size; at < end;) {
      const auto [start, chunk] = cursor.next().value();
      const MutableBytes out = rest.first(std::min(end, start + chunk.size) - at);
      if (chunk.is_hole()) {
        std::ranges::fill(out, '\0');
      } else {
        parts.push_back({chunk, at - start, out});
        held += chunk.size;
      }
      rest = rest.subspan(out.size());
      at += out.size();
      if (held < kMostFilledBytes) continue;
      fill(std::exchange(parts, {}), stop);
      held = 0;
    }
  }
  fill(std::move(parts), stop);
  return result;
}

void BlockReader::fill(std::vector<Part> parts, const std::stop_token& stop) {
  while (!parts.empty()) {
    throw_if_stopped(stop);
    parts = try_to_fill(parts, stop);
  }
}

// It fetches all that it has claimed before it waits for another thread's.
std::vector<BlockReader::Part> BlockReader::try_to_fill(const std::vector<Part>& parts,
                                                        const std::stop_token& stop) {
  std::vector<std::shared_future<Buffer>> plain;
  plain.reserve(parts.size());
  std::vector<bool> is_own;
  {
    Download download(io_, stop);
    for (const Part& part : parts) {
      std::shared_ptr<Fetch> fetch;
      plain.push_back(find_or_claim(part.chunk, fetch));
      is_own.push_back(fetch != nullptr);
      if (fetch) download.add(part.chunk, std::move(fetch), 0);
    }
    download.drain();
  }
  std::vector<Part> given_up;
  for (size_t i = 0; i < parts.size(); ++i) {
    const Part& part = parts[i];
    try {
      copy_bytes(plain[i].get().view().substr(part.from, part.out.size()), part.out.data());
    } catch (const Error& error) {
      if (is_own[i] || error.fault() != Fault::cancelled) throw;
      given_up.push_back(part);
    }
  }
  return given_up;
}

std::shared_future<Buffer> BlockReader::find_or_claim(const Chunk& chunk,
                                                      std::shared_ptr<Fetch>& fetch) {
  const ChunkId id(chunk.pack, chunk.offset);
  const std::scoped_lock lock(mutex_);
  if (const auto known = places_.find(id); known != places_.end()) return known->second->plain;
  fetch = std::make_shared<Fetch>(*this, id);
  places_[id] = kept_.insert(
      kept_.end(), {id, std::max(chunk.size, kLeastKeptSize), fetch->promise.get_future()});
  kept_bytes_ += kept_.back().size;
  for (; kept_bytes_ > kMostKeptBytes; kept_.pop_front()) {
    kept_bytes_ -= kept_.front().size;
    places_.erase(kept_.front().id);
  }
  return kept_.back().plain;
}

void BlockReader::drop(const ChunkId& id) {
  const std::scoped_lock lock(mutex_);
  const auto known = places_.find(id);
  if (known == places_.end()) return;
  kept_bytes_ -= known->second->size;
  kept_.erase(known->second);
  places_.erase(known);
}

}  // namespace strew
