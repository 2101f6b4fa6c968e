#include "vault/chunks/download.h"

#include <algorithm>
#include <condition_variable>
#include <set>
#include <utility>

#include "vault/chunks/chunk_run.h"

namespace strew {
namespace {

/// Chunks are gathered and ordered by place, this many at a time.
constexpr size_t kWindowChunks = 2048;
constexpr uint64_t kWindowBytes = 32 * kMiB;
constexpr size_t kMostRuns = 12;
/// Four whole packs: enough to keep every account busy while parity goes round.
constexpr uint64_t kMostBytesFetching = 4 * kMaxPackSize;
/// With those that are being opened, during which the accounts should not be idle.
constexpr uint64_t kMostBytesHeld = 6 * kMaxPackSize;

uint32_t end_of(const Chunk& chunk) { return chunk.offset + chunk.sealed_size; }

}  // namespace

/// Bounds the runs that have begun. Whichever ends first makes room, so a slow one stops no other.
class Download::Budget {
 public:
  explicit Budget(uint64_t most_bytes) : most_bytes_(most_bytes) {}

  /// Waits for room. It is given back with the last copy of the result.
  static std::shared_ptr<void> take(const std::shared_ptr<Budget>& budget, uint64_t bytes) {
    std::unique_lock lock(budget->mutex_);
    budget->freed_.wait(lock, [&] {
      return budget->runs_ == 0 ||
             (budget->runs_ < kMostRuns && budget->bytes_ + bytes <= budget->most_bytes_);
    });
    ++budget->runs_;
    budget->bytes_ += bytes;
    lock.unlock();
    return {nullptr, [budget, bytes](void* /*nothing*/) { budget->give_back(bytes); }};
  }

 private:
  void give_back(uint64_t bytes) {
    const std::scoped_lock lock(mutex_);
    --runs_;
    bytes_ -= bytes;
    freed_.notify_one();
  }

  const uint64_t most_bytes_;
  std::mutex mutex_;
  std::condition_variable freed_;
  size_t runs_ = 0;
  uint64_t bytes_ = 0;
};

Download::Download(ChunkSource& source, std::stop_token stop)
    : source_(source),
      stop_(std::move(stop)),
      held_(std::make_shared<Budget>(kMostBytesHeld)),
      fetching_(std::make_shared<Budget>(kMostBytesFetching)) {}

Download::~Download() {
  for (const std::future<void>& run : running_) {
    if (run.valid()) run.wait();
  }
}

void Download::add(const Chunk& chunk, std::shared_ptr<ChunkTarget> target, uint64_t offset) {
  // Chunks of small packs that were merged lie together again.
  const Chunk present = chunk.pack == last_in_place_ ? chunk : source_.in_present_pack(chunk);
  if (present.pack == chunk.pack) last_in_place_ = chunk.pack;
  window_.push_back({present, std::move(target), offset});
  window_bytes_ += chunk.sealed_size;
  if (window_.size() >= kWindowChunks || window_bytes_ >= kWindowBytes) start_window(true);
}

void Download::drain() {
  start_window(false);
  for (; !running_.empty(); running_.pop_back()) running_.back().get();
}

/// Takes the wants out of the window whose packs its last few megabytes use: more of those packs
/// is likely to follow. Takes none if they are most of the window.
std::vector<Download::Want> Download::take_unfinished_packs() {
  std::set<PackId> packs;
  uint64_t bytes = 0;
  for (auto want = window_.rbegin(); want != window_.rend() && bytes < window_bytes_ / 8; ++want) {
    packs.insert(want->chunk.pack);
    bytes += want->chunk.sealed_size;
  }
  const auto unfinished = std::ranges::stable_partition(
      window_, [&packs](const Want& want) { return !packs.contains(want.chunk.pack); });
  if (unfinished.size() > window_.size() * 3 / 4) return {};
  std::vector<Want> wants(std::make_move_iterator(unfinished.begin()),
                          std::make_move_iterator(unfinished.end()));
  window_.erase(unfinished.begin(), unfinished.end());
  return wants;
}

void Download::start_window(bool keep_unfinished) {
  const bool whole_packs = source_.prefers_whole_packs();
  const uint64_t longest = whole_packs ? kMaxPackSize : kLongestRun;
  std::vector<Want> kept;
  if (whole_packs && keep_unfinished) kept = take_unfinished_packs();
  std::ranges::sort(window_, {},
                    [](const Want& want) { return std::tie(want.chunk.pack, want.chunk.offset); });
  std::vector<Want> run;
  for (Want& want : window_) {
    const Chunk& chunk = want.chunk;
    if (!run.empty() && (chunk.pack != run.front().chunk.pack || run.size() == kMostChunksInRun ||
                         chunk.offset > end_of(run.back().chunk) + kWidestGap ||
                         (chunk.offset != run.back().chunk.offset &&
                          end_of(chunk) - run.front().chunk.offset > longest))) {
      start(std::exchange(run, {}));
    }
    run.push_back(std::move(want));
  }
  if (!run.empty()) start(std::move(run));
  window_ = std::move(kept);
  window_bytes_ = 0;
  for (const Want& want : window_) window_bytes_ += want.chunk.sealed_size;
}

void Download::start(std::vector<Want> run) {
  const uint64_t bytes = end_of(run.back().chunk) - run.front().chunk.offset;
  std::shared_ptr<void> held = Budget::take(held_, bytes);
  std::shared_ptr<void> fetching = Budget::take(fetching_, bytes);
  for (std::future<void>& earlier : running_) {
    if (earlier.valid() && is_ready(earlier)) earlier.get();
  }
  std::erase_if(running_, [](const std::future<void>& earlier) { return !earlier.valid(); });
  running_.push_back(source_.transfers().submit([&source = source_, stop = stop_,
                                                 run = std::move(run), held = std::move(held),
                                                 fetching = std::move(fetching)]() mutable {
    fetch_run(source, run, std::move(fetching), stop);
    run.clear();
    held.reset();
  }));
}

void Download::fetch_run(ChunkSource& source, std::vector<Want>& run,
                         std::shared_ptr<void> fetching, const std::stop_token& stop) {
  std::erase_if(run, [](const Want& want) { return !want.target->is_wanted(); });
  if (run.empty()) return;
  RunRange range(run.front().chunk);
  range.take(run.back().chunk);
  FetchedRun fetched(source, range, stop);
  fetching.reset();
  for (Want& want : run) {
    const std::shared_ptr<ChunkTarget> target = std::move(want.target);
    // After a failed request, each chunk is asked for by itself.
    if (!target->is_wanted()) continue;
    try {
      target->take(want.offset, fetched.open(want.chunk).view());
    } catch (const Error& error) {
      target->fail(error);
    }
  }
}

}  // namespace strew
