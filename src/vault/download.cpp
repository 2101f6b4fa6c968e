#include "vault/download.h"

#include <algorithm>

#include "vault/chunk_source.h"
#include "vault/parts.h"

namespace strew {
namespace {

/// Chunks are gathered and ordered by place, this many at a time.
constexpr size_t kWindowChunks = 2048;
constexpr uint64_t kWindowBytes = 32 * kMiB;
constexpr uint64_t kLongestRun = 4 * kMiB;
constexpr size_t kMostChunksInRun = 512;
/// Fetching this much that is not wanted costs less than another request.
constexpr uint64_t kWidestGap = 128 * kKiB;
constexpr size_t kMostRuns = 12;

uint32_t end_of(const Chunk& chunk) { return chunk.offset + chunk.sealed_size; }

}  // namespace

ChunkOrigin origin_of(VaultParts& parts) {
  return {std::bind_front(fetch_sealed, std::ref(parts)),
          std::bind_front(open_chunk, std::ref(parts)), &parts.transfers};
}

Download::~Download() {
  for (const std::future<void>& run : running_) {
    if (run.valid()) run.wait();
  }
}

void Download::add(const Chunk& chunk, std::shared_ptr<ChunkTarget> target, uint64_t offset) {
  window_.push_back({chunk, std::move(target), offset});
  window_bytes_ += chunk.sealed_size;
  if (window_.size() >= kWindowChunks || window_bytes_ >= kWindowBytes) start_window();
}

void Download::drain() {
  start_window();
  for (; !running_.empty(); running_.pop_front()) running_.front().get();
}

void Download::start_window() {
  std::ranges::sort(window_, {},
                    [](const Want& want) { return std::tie(want.chunk.pack, want.chunk.offset); });
  std::vector<Want> run;
  for (Want& want : window_) {
    const Chunk& chunk = want.chunk;
    if (!run.empty() && (chunk.pack != run.front().chunk.pack || run.size() == kMostChunksInRun ||
                         chunk.offset > end_of(run.back().chunk) + kWidestGap ||
                         (chunk.offset != run.back().chunk.offset &&
                          end_of(chunk) - run.front().chunk.offset > kLongestRun))) {
      start(std::exchange(run, {}));
    }
    run.push_back(std::move(want));
  }
  if (!run.empty()) start(std::move(run));
  window_.clear();
  window_bytes_ = 0;
}

void Download::start(std::vector<Want> run) {
  for (; running_.size() >= kMostRuns; running_.pop_front()) running_.front().get();
  running_.push_back(origin_.transfers->submit([origin = origin_, run = std::move(run)]() mutable {
    fetch_run(origin, run);
    run.clear();
  }));
}

void Download::fetch_run(const ChunkOrigin& origin, std::vector<Want>& run) {
  std::erase_if(run, [](const Want& want) { return !want.target->is_wanted(); });
  if (run.empty()) return;
  const uint32_t start = run.front().chunk.offset;
  std::optional<Buffer> sealed;
  try {
    sealed = origin.fetch_sealed(run.front().chunk.pack, start, end_of(run.back().chunk) - start);
  } catch (const Error& error) {
    // Where shards are cut short or lost, some of the chunks may still be had one by one.
    if (error.fault() == Fault::cancelled) throw;
  }
  Buffer plain;
  std::optional<uint32_t> opened;
  for (Want& want : run) {
    const Chunk& chunk = want.chunk;
    const std::shared_ptr<ChunkTarget> target = std::move(want.target);
    try {
      // Opening overwrites the sealed bytes, so a chunk that is wanted twice is opened once.
      if (opened != chunk.offset) {
        opened.reset();
        plain = origin.open_chunk(
            chunk, sealed ? sealed->slice(chunk.offset - start, chunk.sealed_size)
                          : origin.fetch_sealed(chunk.pack, chunk.offset, chunk.sealed_size));
        opened = chunk.offset;
      }
      target->take(want.offset, plain.view());
    } catch (const Error& error) {
      target->fail(error);
    }
  }
}

}  // namespace strew
