#include "vault/names/older_conflicts.h"

#include <algorithm>
#include <map>

#include "index/tables/tables.h"
#include "vault/names/reconcile.h"

namespace strew {
namespace {

constexpr std::string_view kOlderConflictsName = "older conflicts";

using ConflictsByCopy = std::map<VersionId, Conflict>;

struct OlderConflicts {
  bool has_searched = false;
  ConflictsByCopy found;

  static OlderConflicts load(Home& home) {
    const std::optional<Bytes> record = home.load(kOlderConflictsName);
    if (!record) return {};
    RecordReader in(*record);
    OlderConflicts note{in.number() != 0};
    for (RecordReader list = in.record(); !list.at_end();) {
      const auto copy = list.id<VersionId>();
      note.found.emplace(copy, decode_conflict(copy, list.bytes()));
    }
    return note;
  }

  static void update(Home& home, const std::function<void(OlderConflicts&)>& change) {
    Database::Transaction transaction(home.database(), Database::Transaction::Mode::write);
    OlderConflicts note = load(home);
    change(note);
    RecordWriter list;
    for (const auto& [copy, conflict] : note.found) list.id(copy).bytes(encode_conflict(conflict));
    home.store(kOlderConflictsName,
               RecordWriter().number(note.has_searched ? 1 : 0).bytes(list.finish()).finish());
    transaction.commit();
  }
};

/// A conflict copy's name has the start of its own version's id.
void add_if_conflict_copy(ConflictsByCopy& found, ByteView key, const Cell& cell) {
  if (cell.value.empty() || key.find(kConflictMark) == ByteView::npos) return;
  const auto parsed = parse_version_key(key);
  if (!parsed || parsed->first.name.find(conflict_mark(parsed->second)) == Bytes::npos) return;
  found[parsed->second] = {
      Conflict::Side::of(parsed->first.folder, decode_version(key, cell.value)), {}};
}

void search_for_older_conflicts(Index& index) {
  ConflictsByCopy found;
  index.for_each(key_of(Table::versions),
                 [&](ByteView key, const Cell& cell) { add_if_conflict_copy(found, key, cell); });
  OlderConflicts::update(index.home(), [&found](OlderConflicts& note) {
    note.has_searched = true;
    note.found.merge(found);
  });
}

}  // namespace

std::vector<Conflict> older_conflicts(Index& index) {
  std::vector<Conflict> conflicts;
  for (const auto& [copy, conflict] : OlderConflicts::load(index.home()).found) {
    if (!knows_conflict(index, copy)) conflicts.push_back(conflict);
  }
  return conflicts;
}

void notice_older_conflicts(Home& home, const Cells& arrived) {
  ConflictsByCopy found;
  for (const auto& [key, cell] : arrived) {
    if (is_in(Table::versions, key)) add_if_conflict_copy(found, key, cell);
  }
  std::erase_if(found, [&arrived](const auto& one) {
    return arrived.contains(key_of(Table::conflicts, one.first.view()));
  });
  if (found.empty()) return;
  OlderConflicts::update(home, [&found](OlderConflicts& note) { note.found.merge(found); });
}

void review_older_conflicts(Index& index, const std::function<bool(const Conflict&)>& is_settled) {
  Home& home = index.home();
  const auto is_needless = [&](const auto& one) {
    return knows_conflict(index, one.first) || is_settled(one.second);
  };
  try {
    if (!OlderConflicts::load(home).has_searched) search_for_older_conflicts(index);
    if (std::ranges::none_of(OlderConflicts::load(home).found, is_needless)) return;
    // A merge notes a copy before the tree has it, and holds this lock meanwhile.
    const File lock = index.lock_tree();
    ConflictsByCopy found = OlderConflicts::load(home).found;
    std::erase_if(found, is_needless);
    OlderConflicts::update(home, [&found](OlderConflicts& note) { note.found = found; });
  } catch (const Error& error) {
    if (error.fault() != Fault::full) throw;
  }
}

}  // namespace strew
