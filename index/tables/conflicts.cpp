#include "index/tables/conflicts.h"

#include "index/tables/tables.h"

namespace strew {

Conflict::Side Conflict::Side::of(const FolderId& parent, const Version& version) {
  return {version.id, parent, version.content, version.folder, version.device};
}

Bytes encode_conflict(const Conflict& conflict) {
  const auto& [copy, other] = conflict;
  RecordWriter out;
  out.id(copy.parent).id(copy.content).id(copy.folder).id(copy.device).id(other.device);
  if (conflict.is_fork()) out.id(other.version).id(other.parent).id(other.content);
  return out.finish();
}

Conflict decode_conflict(const VersionId& copy, ByteView record) {
  RecordReader in(record);
  Conflict conflict{
      {copy, in.id<FolderId>(), in.id<ContentId>(), in.id<FolderId>(), in.id<DeviceId>()},
      {.device = in.id<DeviceId>()}};
  if (in.at_end()) return conflict;
  conflict.other.version = in.id<VersionId>();
  conflict.other.parent = in.id<FolderId>();
  conflict.other.content = in.id<ContentId>();
  return conflict;
}

void put_conflict(Index::Transaction& transaction, const Conflict& conflict, uint64_t order) {
  transaction.put(key_of(Table::conflicts, conflict.copy.version.view()),
                  Cell{{order, conflict.copy.device}, encode_conflict(conflict)});
}

void remove_conflict(Index::Transaction& transaction, const VersionId& copy) {
  transaction.put(key_of(Table::conflicts, copy.view()), Bytes());
}

bool knows_conflict(Index& index, const VersionId& copy) {
  return index.get(key_of(Table::conflicts, copy.view())).has_value();
}

void for_each_conflict(Index& index, const std::function<bool(const Conflict&)>& visit) {
  constexpr size_t kConflictsAtOnce = 64;
  const Bytes prefix = key_of(Table::conflicts);
  for (Bytes from;;) {
    const std::vector<Index::Row> rows = index.scan(prefix, from, kConflictsAtOnce);
    for (const auto& [key, cell] : rows) {
      if (cell.value.empty()) continue;
      if (!visit(decode_conflict(VersionId::from_bytes(ByteView(key).substr(1)), cell.value)))
        return;
    }
    if (rows.size() < kConflictsAtOnce) return;
    from = rows.back().first + '\0';
  }
}

}  // namespace strew
