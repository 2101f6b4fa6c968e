#include "index/home/suspects.h"

namespace strew {
namespace {

constexpr std::string_view kSuspectsName = "suspects";

void change_suspects(Home& home, const ObjectNames& added, const ObjectNames& cleared) {
  if (added.empty() && cleared.empty()) return;
  Database::Transaction transaction(home.database(), Database::Transaction::Mode::write);
  ObjectNames names = suspects_of(home);
  names.insert(added.begin(), added.end());
  RecordWriter out;
  for (const std::string& name : names) {
    if (!cleared.contains(name)) out.bytes(name);
  }
  home.store(kSuspectsName, out.finish());
  transaction.commit();
}

}  // namespace

ObjectNames suspects_of(Home& home) {
  ObjectNames names;
  if (const std::optional<Bytes> record = home.load(kSuspectsName)) {
    for (RecordReader in(*record); !in.at_end();) names.emplace(in.bytes());
  }
  return names;
}

void add_suspects(Home& home, const ObjectNames& names) { change_suspects(home, names, {}); }
void clear_suspects(Home& home, const ObjectNames& names) { change_suspects(home, {}, names); }

}  // namespace strew
