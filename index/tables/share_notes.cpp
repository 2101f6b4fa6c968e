#include "index/tables/share_notes.h"

#include <algorithm>

#include "index/tables/entries.h"
#include "index/tables/tables.h"

namespace strew {
namespace {

constexpr ByteView kDebtNote = "d";
constexpr ByteView kRemakingNote = "f";
constexpr ByteView kFormerPlaceNote = "p";
constexpr ByteView kRestoringNote = "r";

Bytes debt_key(const Debt& debt) {
  return key_of(Table::share_notes, kDebtNote, debt.share.view(), debt.device.view(),
                Bytes(1, static_cast<char>(debt.kind)));
}

/// It beats the debt's own stamp, and loses against its device's next debt under that key, which
/// has a greater counter.
Stamp stamp_after(const Debt& debt, char rank) {
  return {debt.stamp.counter, DeviceId::from_bytes(Bytes(DeviceId::kSize - 1, '\xff') + rank)};
}

Bytes encode_debt(const Debt& debt) {
  RecordWriter places;
  for (const AccountRecord& place : debt.places) places.id(place.id).bytes(place.encode());
  RecordWriter out;
  out.number(debt.share_kind).bytes(debt.path).number(debt.revision).time(debt.time);
  return out.ids(debt.spared).bytes(places.finish()).finish();
}

Debt decode_debt(ByteView key, const Cell& cell) {
  const ByteView name = key.substr(1 + kDebtNote.size());
  Debt debt{.kind = static_cast<Debt::Kind>(key.back()),
            .share = ShareId::from_bytes(name.substr(0, ShareId::kSize)),
            .device = DeviceId::from_bytes(name.substr(ShareId::kSize, DeviceId::kSize)),
            .stamp = cell.stamp};
  RecordReader in(cell.value);
  debt.share_kind = in.number(UINT8_MAX);
  debt.path = in.bytes();
  debt.revision = in.number(UINT32_MAX);
  debt.time = in.time();
  debt.spared = in.ids<FormerPlaceId>();
  for (RecordReader list = in.record(); !list.at_end();) {
    const auto id = list.id<AccountId>();
    debt.places.push_back(AccountRecord::decode(id, list.bytes()));
  }
  return debt;
}

}  // namespace

std::vector<Debt> debts_of(Index& index) {
  std::vector<Debt> debts;
  index.for_each(key_of(Table::share_notes, kDebtNote),
                 [&](ByteView key, const Cell& cell) { debts.push_back(decode_debt(key, cell)); });
  return debts;
}

void put_debt(Index::Transaction& transaction, Debt debt) {
  debt.device = transaction.index().device();
  const Bytes key = debt_key(debt);
  if (const Cell old = transaction.index().get(key).value_or(Cell()); !old.value.empty()) {
    for (const AccountRecord& place : decode_debt(key, old).places) {
      if (std::ranges::count(debt.places, place) == 0) debt.places.push_back(place);
    }
  }
  transaction.put(key, encode_debt(debt));
}

void blank_path(Index::Transaction& transaction, Debt debt) {
  debt.path.clear();
  transaction.put(debt_key(debt), Cell{stamp_after(debt, '\xfe'), encode_debt(debt)});
}

void clear_debt(Index::Transaction& transaction, const Debt& debt) {
  transaction.put(debt_key(debt), Cell{stamp_after(debt, '\xff'), {}});
}

std::map<FormerPlaceId, AccountRecord> former_places(Index& index) {
  const Bytes prefix = key_of(Table::share_notes, kFormerPlaceNote);
  std::map<FormerPlaceId, AccountRecord> places;
  index.for_each(prefix, [&](ByteView key, const Cell& cell) {
    RecordReader in(cell.value);
    const auto account = in.id<AccountId>();
    places.emplace(FormerPlaceId::from_bytes(key.substr(prefix.size())),
                   AccountRecord::decode(account, in.bytes()));
  });
  return places;
}

void put_former_place(Index::Transaction& transaction, const AccountRecord& account) {
  transaction.put(key_of(Table::share_notes, kFormerPlaceNote, random_id<FormerPlaceId>().view()),
                  RecordWriter().id(account.id).bytes(account.encode()).finish());
}

void drop_former_place(Index::Transaction& transaction, const FormerPlaceId& id) {
  transaction.put(key_of(Table::share_notes, kFormerPlaceNote, id.view()),
                  Cell{{kFinalCounter, {}}, {}});
}

void put_remaking(Index::Transaction& transaction, const Version& folder) {
  transaction.put(key_of(Table::share_notes, kRemakingNote, folder.folder.view()),
                  RecordWriter().id(folder.id).time(folder.time).finish());
}

Remaking last_remaking(Index& index, const FolderId& folder) {
  const std::optional<Cell> cell =
      index.get(key_of(Table::share_notes, kRemakingNote, folder.view()));
  if (!cell) return {};
  RecordReader in(cell->value);
  return {in.id<VersionId>(), in.time()};
}

VersionId last_version_of(Index& index, const FolderId& folder) {
  VersionId last;
  const NameKey place = position_of(index, folder).value_or(Position()).place;
  for (const Version& version : versions_at(index, place)) {
    if (version.type == EntryType::folder && version.folder == folder) last = version.id;
  }
  return last;
}

void put_restoring(Index::Transaction& transaction, const FolderId& folder) {
  const VersionId last = last_version_of(transaction.index(), folder);
  if (last.is_nil()) return;
  transaction.put(key_of(Table::share_notes, kRestoringNote, last.view()), RecordWriter().finish());
}

bool was_restored(Index& index, const VersionId& last) {
  return index.get(key_of(Table::share_notes, kRestoringNote, last.view())).has_value();
}

}  // namespace strew
