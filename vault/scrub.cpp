#include "vault/scrub.h"

#include <algorithm>

#include "vault/mend.h"
#include "vault/parts.h"
#include "vault/verify.h"

namespace strew {
namespace {

constexpr std::string_view kName = "scrub";
constexpr uint64_t kDaySeconds = uint64_t{24} * 3600;

/// A pass goes through the bundles and then the packs, each in the order of their ids.
struct Progress {
  Timestamp pass_started;
  Timestamp last_step;
  uint64_t last_bytes = 0;
  /// The last that was verified. The pack is nil until the bundles are done.
  BundleId bundle;
  PackId pack;
  bool finished = true;

  static Progress load(Home& home) {
    const std::optional<Bytes> record = home.load(kName);
    if (!record) return {};
    RecordReader in(*record);
    return {in.time(),         in.time(),       in.number(),
            in.id<BundleId>(), in.id<PackId>(), in.number() != 0};
  }

  void save(Home& home) const {
    RecordWriter out;
    out.time(pass_started).time(last_step).number(last_bytes).id(bundle).id(pack);
    home.store(kName, out.number(finished ? 1 : 0).finish());
  }

  bool is_due(Timestamp now, uint64_t bytes_per_day) const {
    // A clock that was set back must not stop the scrubbing.
    if (now < last_step) return true;
    if (finished && now.seconds - pass_started.seconds < kScrubPassSeconds) return false;
    return std::cmp_greater_equal(now.seconds - last_step.seconds,
                                  last_bytes * kDaySeconds / bytes_per_day);
  }
};

Verified verify_next(VaultParts& parts, Progress& progress) {
  if (progress.pack.is_nil()) {
    const std::map<BundleId, uint64_t> bundles = delivered_bundles(parts.index);
    if (const auto next = bundles.upper_bound(progress.bundle); next != bundles.end()) {
      progress.bundle = next->first;
      return verify_bundles(parts, {*next});
    }
  }
  std::optional<std::pair<PackId, PackLayout>> next;
  for_each_pack(parts.index, [&](const PackId& id, const PackLayout& layout) {
    if (id > progress.pack && (!next || next->first == id)) next = {id, layout};
  });
  progress.finished = !next;
  if (!next) return {};
  progress.pack = next->first;
  return verify_packs(parts, {next->second});
}

}  // namespace

uint64_t scrub(Vault& vault, uint64_t bytes_per_day) {
  VaultParts& parts = vault.parts();
  const std::shared_ptr<Connections> connections = parts.connections();
  Grid& grid = connections->grid();
  if (bytes_per_day == 0 || grid.reachable().size() < grid.size()) return 0;
  const File lock = parts.home->lock(kName);
  const Timestamp now = parts.environment.clock.now();
  Progress progress = Progress::load(*parts.home);
  if (!progress.is_due(now, bytes_per_day)) return 0;
  if (progress.finished) progress = {.pass_started = now, .finished = false};

  const Verified verified = verify_next(parts, progress);
  progress.last_step = now;
  progress.last_bytes = verified.bytes;
  progress.save(*parts.home);
  if (verified.damaged > 0) {
    parts.environment.reporter.warn(
        "scrubbing found damaged objects and is mending them; `strew check` tells what is left");
    mend(parts, grid.everyone(), UINT64_MAX);
  }
  return verified.bytes;
}

}  // namespace strew
