#include "index/tables/web_notes.h"

#include "index/tables/tables.h"

namespace strew {
namespace {

constexpr ByteView kUnreadCopyNote = "u";
constexpr ByteView kViewerNote = "v";
constexpr size_t kViewerPartSize = 64 * kKiB;

/// The ids that follow `note` in keys.
template <typename IdType>
std::set<IdType> ids_under(Index& index, ByteView note) {
  const Bytes prefix = key_of(Table::share_notes, note);
  std::set<IdType> ids;
  index.for_each(prefix, [&](ByteView key, const Cell& /*cell*/) {
    ids.insert(IdType::from_bytes(key.substr(prefix.size(), IdType::kSize)));
  });
  return ids;
}

}  // namespace

void put_viewer(Index::Transaction& transaction, const ViewerId& id, const ViewerFiles& files) {
  const Bytes record = RecordWriter().bytes(files.page).bytes(files.worker).finish();
  for (size_t start = 0; start < record.size(); start += kViewerPartSize) {
    transaction.put(key_of(Table::share_notes, kViewerNote, id.view(), to_big_endian(start)),
                    RecordWriter().bytes(ByteView(record).substr(start, kViewerPartSize)).finish());
  }
}

std::optional<ViewerFiles> find_viewer(Index& index, const ViewerId& id) {
  Bytes record;
  index.for_each(key_of(Table::share_notes, kViewerNote, id.view()),
                 [&](ByteView, const Cell& cell) { record += RecordReader(cell.value).bytes(); });
  if (record.empty()) return std::nullopt;
  RecordReader in(record);
  return ViewerFiles{Bytes(in.bytes()), Bytes(in.bytes())};
}

std::set<ViewerId> all_viewers(Index& index) { return ids_under<ViewerId>(index, kViewerNote); }

void put_unread_copy(Index::Transaction& transaction, const ShareId& share) {
  transaction.put(key_of(Table::share_notes, kUnreadCopyNote, share.view()),
                  RecordWriter().finish());
}

std::set<ShareId> unread_copies(Index& index) { return ids_under<ShareId>(index, kUnreadCopyNote); }

}  // namespace strew
