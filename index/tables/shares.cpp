#include "index/tables/shares.h"

#include "index/tables/tables.h"

namespace strew {
namespace {

constexpr ByteView kTerms = "o";
constexpr ByteView kRecipient = "r";
constexpr ByteView kRevision = "v";
constexpr size_t kPartSize = 64 * kKiB;

Bytes share_key(const ShareId& id, ByteView kind, ByteView name = {}) {
  return key_of(Table::shares, id.view(), kind, name);
}

std::vector<ShareCells> read_cells(Index& index, const Bytes& prefix) {
  std::vector<ShareCells> shares;
  for (const auto& [key, cell] : index.scan(prefix)) {
    const auto id = ShareId::from_bytes(ByteView(key).substr(1, ShareId::kSize));
    if (shares.empty() || shares.back().id != id) shares.push_back({.id = id});
    ShareCells& share = shares.back();
    const ByteView rest = ByteView(key).substr(1 + ShareId::kSize);
    if (rest == kTerms) share.terms = cell.value;
    if (rest.starts_with(kRevision) && !cell.value.empty()) {
      share.revisions.emplace(rest.substr(1), cell.value);
    }
    if (!rest.starts_with(kRecipient)) continue;
    if (cell.value.empty()) {
      RecordWriter removal;
      CellView{key, cell.stamp, share.removals.view()}.write(removal);
      share.removals = sha256(removal.finish());
    } else {
      share.recipients.emplace(rest.substr(1));
    }
  }
  return shares;
}

void drop_for_good(Index::Transaction& transaction, const Bytes& prefix) {
  for (const auto& [key, cell] : transaction.index().scan(prefix)) {
    if (!cell.value.empty()) transaction.put(key, Cell{{kFinalCounter, {}}, {}});
  }
}

}  // namespace

std::vector<ShareCells> all_share_cells(Index& index, ByteView start) {
  return read_cells(index, key_of(Table::shares, start));
}

std::optional<ShareCells> find_share_cells(Index& index, const ShareId& id) {
  std::vector<ShareCells> found = read_cells(index, key_of(Table::shares, id.view()));
  return found.empty() ? std::nullopt : std::optional(std::move(found.front()));
}

void put_share_terms(Index::Transaction& transaction, const ShareId& id, Bytes terms) {
  transaction.put(share_key(id, kTerms), std::move(terms));
}

void put_recipient(Index::Transaction& transaction, const ShareId& id, ByteView recipient) {
  transaction.put(share_key(id, kRecipient, recipient), RecordWriter().finish());
}

void drop_recipient(Index::Transaction& transaction, const ShareId& id, ByteView recipient) {
  transaction.put(share_key(id, kRecipient, recipient), Bytes());
}

void put_revision(Index::Transaction& transaction, const ShareId& id, ByteView name, Bytes summary,
                  ByteView details) {
  transaction.put(share_key(id, kRevision, name), std::move(summary));
  for (size_t start = 0; start < details.size(); start += kPartSize) {
    transaction.put(key_of(Table::manifests, id.view(), name, to_big_endian(start)),
                    RecordWriter().bytes(details.substr(start, kPartSize)).finish());
  }
}

Bytes revision_details(Index& index, const ShareId& id, ByteView name) {
  Bytes details;
  index.for_each(key_of(Table::manifests, id.view(), name),
                 [&](ByteView, const Cell& cell) { details += RecordReader(cell.value).bytes(); });
  return details;
}

void drop_revision(Index::Transaction& transaction, const ShareId& id, ByteView name) {
  drop_for_good(transaction, share_key(id, kRevision, name));
  drop_for_good(transaction, key_of(Table::manifests, id.view(), name));
}

void drop_share(Index::Transaction& transaction, const ShareId& id) {
  drop_for_good(transaction, key_of(Table::shares, id.view()));
  drop_for_good(transaction, key_of(Table::manifests, id.view()));
}

}  // namespace strew
