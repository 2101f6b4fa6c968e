#include "vault/lost_packs.h"

#include "index/contents.h"

namespace strew {
namespace {

constexpr std::string_view kLostPacksName = "lost packs";

}  // namespace

void LostPacks::note(Home& home, const PackId& pack) {
  try {
    Database::Transaction transaction(home.database(), Database::Transaction::Mode::write);
    LostPacks lost(home);
    if (!lost.packs_.insert(pack).second) return;
    home.store(kLostPacksName, RecordWriter().ids(lost.packs_).finish());
    transaction.commit();
  } catch (const Error& error) {
    if (error.fault() != Fault::full && error.fault() != Fault::denied) throw;
  }
}

LostPacks::LostPacks(Home& home) {
  if (const std::optional<Bytes> record = home.load(kLostPacksName)) {
    for (const PackId& pack : RecordReader(*record).ids<PackId>()) packs_.insert(pack);
  }
}

bool LostPacks::affect(Index& index, const Version& version) const {
  if (packs_.empty() || version.type != EntryType::file) return false;
  ChunkCursor cursor(index, version.content, version.size);
  while (const auto next = cursor.next()) {
    if (contains(next->second.pack)) return true;
  }
  return false;
}

}  // namespace strew
