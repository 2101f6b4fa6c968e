#include "vault/share/records.h"

#include <algorithm>

#include "vault/api/records.h"
#include "vault/core/vault_core.h"
#include "vault/share/web/viewers.h"

namespace strew {
namespace {

/// It comes before the ticket in the details of a link for browsers. The first release takes that
/// for a newer ticket, and so never copies the share again in a way that no browser could read.
constexpr char kWebDetailsMark = 'w';

/// What the first release shows of a link for browsers. It opens nothing, and serves to end it.
Ticket stand_in_for(const Ticket& ticket) {
  return {.share = ticket.share, .revision = ticket.revision, .sources = {{"web"}}};
}

WebPlacement placement_of(const ShareCopy& copy) {
  WebPlacement placement{copy.manifest.sources, copy.ticket.sources.size() - 1, copy.hosts};
  for (const auto& [id, layout] : copy.manifest.packs) {
    placement.parity = std::min<size_t>(placement.parity, layout.parity_shards());
  }
  return placement;
}

WebShare web_share_of(const Vault& vault, const ShareRecord& record) {
  const WebTerms& terms = record.web.value();
  std::string first = record.is_for_own_machine() ? own_link_address(vault) : "";
  if (first.empty()) first = terms.address;
  WebShare web{.host = terms.host};
  const std::vector<AccountId>& hosts = record.placement.hosts;
  if (!hosts.empty()) first = viewer_page_at(record.placement.sources.at(hosts[0]), terms.viewer);
  if (hosts.size() > 1) {
    for (const AccountRecord& account : accounts_of(core_of(vault).index)) {
      if (std::find(hosts.begin() + 1, hosts.end(), account.id) == hosts.end()) continue;
      const ShareSource& source = record.placement.sources.at(account.id);
      if (source == ShareSource::of(account.spec))
        web.spare_viewers.push_back(viewer_page_at(source, terms.viewer));
    }
  }
  web.link = terms.link_to(record.share.ticket, std::move(first));
  return web;
}

void read_terms(ShareRecord& record, ByteView terms) {
  RecordReader in(terms);
  Share& share = record.share;
  share.kind = static_cast<ShareKind>(in.number(UINT8_MAX));
  share.path = Path::parse(in.bytes());
  share.name = in.bytes();
  share.created = in.time();
  share.maker = in.id<DeviceId>();
  record.seed = in.id<Key>();
  for (RecordReader tags = in.record(); !tags.at_end();) share.tags.emplace_back(tags.bytes());
  share.description = in.bytes();
  share.sketch = in.bytes();
  if (in.at_end()) return;
  record.anchor = Anchor{static_cast<Anchor::Type>(in.number(UINT8_MAX)),
                         {in.id<FolderId>(), Bytes(in.bytes())},
                         in.id<VersionId>(),
                         in.number() != 0};
  record.spared = in.ids<FormerPlaceId>();
  if (!in.at_end()) share.path = Path::parse(in.bytes());
  if (!in.at_end()) record.anchor->last_seen = in.id<VersionId>();
  if (!in.at_end() && share.kind == ShareKind::everyone) share.names_files = in.number() != 0;
  if (!in.at_end()) record.web = WebTerms::decode(in.bytes());
}

void read_summary(ShareRecord& record, ByteView summary) {
  RecordReader in(summary);
  Share& share = record.share;
  share.ticket = Ticket::decode(in.bytes());
  share.revision = share.ticket.revision;
  const uint64_t top = in.number();
  share.absent = top == static_cast<uint64_t>(EntryType::deleted);
  share.is_folder = top == static_cast<uint64_t>(EntryType::folder);
  share.size = in.number();
  share.files = in.number();
  record.tree = in.id<Digest>();
  record.removals_then = in.id<Digest>();
  if (!in.at_end()) share.name = in.bytes();
  share.direct = share.ticket.direct().has_value();
  if (const ByteView given = in.at_end() ? ByteView() : in.bytes(); !given.empty())
    share.forwarded = Ticket::decode(given);
  if (!record.web) return;
  share.ticket = Ticket::decode(in.bytes());
  record.placement = WebPlacement::decode(in.bytes());
}

Bytes summary_of(const ShareRecord& record, const ShareCopy& copy) {
  const std::vector<SharedEntry>& entries = copy.manifest.entries;
  uint64_t size = 0;
  for (const SharedEntry& entry : entries) size += entry.size;
  RecordWriter out;
  out.bytes((record.web ? stand_in_for(copy.ticket) : copy.ticket).encode())
      .number(static_cast<uint64_t>(entries.empty() ? EntryType::deleted : entries.front().type))
      .number(size)
      .number(std::ranges::count(entries, EntryType::file, &SharedEntry::type))
      .id(digest_of(entries))
      .id(record.removals)
      .bytes(entries.empty() ? record.share.name : entries.front().name);
  if (record.share.forwarded) out.bytes(record.share.forwarded->encode());
  if (record.web) out.bytes({}).bytes(copy.ticket.encode()).bytes(placement_of(copy).encode());
  return out.finish();
}

Bytes details_of(const ShareRecord& record, const ShareCopy& copy) {
  RecordWriter checks;
  for (const auto& [id, layout] : copy.manifest.packs) {
    checks.id(layout.check_key);
    for (const Shard& shard : layout.shards) checks.id(shard.checksum);
  }
  RecordWriter contents;
  for (const SharedEntry& entry : copy.manifest.entries) contents.id(entry.content);
  return RecordWriter()
      .bytes(Bytes(record.web ? 1 : 0, kWebDetailsMark) + copy.ticket.encode())
      .bytes(copy.object)
      .bytes(checks.finish())
      .bytes(contents.finish())
      .ids(copy.former)
      .finish();
}

ShareRecord record_of(const Vault& vault, ShareCells cells) {
  ShareRecord record{.share = {.id = cells.id}, .removals = cells.removals};
  record.share.recipients = std::move(cells.recipients);
  read_terms(record, cells.terms);
  for (const auto& [name, summary] : cells.revisions) record.revisions.push_back(name);
  if (record.revisions.size() > 1) {
    // While one device makes a direct share a copy, another may make many direct revisions.
    std::ranges::stable_partition(record.revisions, [&](const Bytes& name) {
      return Ticket::decode(RecordReader(cells.revisions.at(name)).bytes()).direct().has_value();
    });
  }
  if (record.revisions.empty()) return record;
  read_summary(record, cells.revisions.at(record.revisions.back()));
  if (record.web) record.share.web = web_share_of(vault, record);
  return record;
}

}  // namespace

void ShareCopy::seal(bool may_compress) {
  const Bytes body = encode_manifest(manifest);
  SealedManifest sealed = seal_manifest(body, may_compress);
  decode_manifest(body);
  object = std::move(sealed.object);
  ticket.key = sealed.key;
  ticket.hash = sha256(object);
}

std::set<ShardId> ShareCopy::objects() const {
  std::set<ShardId> ids = {manifest_id(ticket)};
  for (const auto& [id, layout] : manifest.packs) {
    for (const Shard& shard : layout.shards) ids.insert(shard.id);
  }
  return ids;
}

std::vector<ShareRecord> share_records(const Vault& vault, ByteView start) {
  std::vector<ShareRecord> records;
  for (ShareCells& cells : all_share_cells(core_of(vault).index, start)) {
    if (!cells.terms.empty()) records.push_back(record_of(vault, std::move(cells)));
  }
  std::ranges::stable_sort(records, {}, [](const ShareRecord& one) { return one.share.created; });
  return records;
}

std::optional<ShareRecord> find_share_record(const Vault& vault, const ShareId& id) {
  std::optional<ShareCells> cells = find_share_cells(core_of(vault).index, id);
  if (!cells || cells->terms.empty()) return std::nullopt;
  return record_of(vault, std::move(*cells));
}

ShareRecord get_share_record(const Vault& vault, const ShareId& id) {
  std::optional<ShareRecord> record = find_share_record(vault, id);
  if (record && !record->revisions.empty()) return std::move(*record);
  throw Error(Fault::missing, "there is no such share, or it has ended", NextStep::list_shares);
}

ShareCopy load_copy(const Vault& vault, const ShareId& id, const Bytes& revision) {
  const Bytes details = revision_details(core_of(vault).index, id, revision);
  if (details.empty()) {
    throw Error(Fault::conflict, "another device has just changed the share", "Try again.");
  }
  RecordReader in(details);
  ByteView ticket = in.bytes();
  if (ticket.starts_with(kWebDetailsMark)) ticket.remove_prefix(1);
  ShareCopy copy{.ticket = Ticket::decode(ticket), .object = Bytes(in.bytes())};
  copy.manifest = open_manifest(copy.object, copy.ticket.key);
  RecordReader checks = in.record();
  for (auto& [pack, layout] : copy.manifest.packs) {
    layout.check_key = checks.id<Key>();
    for (Shard& shard : layout.shards) shard.checksum = checks.id<Checksum>();
  }
  RecordReader contents = in.record();
  for (SharedEntry& entry : copy.manifest.entries) entry.content = contents.id<ContentId>();
  for (const ContentId& content : in.ids<ContentId>()) copy.former.insert(content);
  return copy;
}

Traced trace(const Vault& vault, const ShareRecord& record) {
  Index& index = core_of(vault).index;
  const Share& share = record.share;
  return trace(index, record.anchor
                          ? *record.anchor
                          : anchor_from_path(index, share.path, share.created, share.absent));
}

std::set<Recipient> former_friends(const Vault& vault) {
  std::set<Recipient> former;
  for (const FriendRecord& known : friend_records(vault)) {
    if (known.name.empty()) former.emplace(known.id.view());
  }
  return former;
}

void save_terms(Index::Transaction& transaction, const ShareRecord& record) {
  const Share& share = record.share;
  RecordWriter tags;
  for (const std::string& tag : share.tags) tags.bytes(tag);
  RecordWriter out;
  // Earlier versions go by this path, and would share whatever takes it.
  const bool is_absent =
      share.kind == ShareKind::friends && record.anchor && record.anchor->was_gone;
  out.number(static_cast<uint64_t>(share.kind));
  out.bytes(is_absent ? "/absent share " + share.id.hex() : share.path.text()).bytes(share.name);
  out.time(share.created).id(share.maker).id(record.seed);
  out.bytes(tags.finish()).bytes(share.description).bytes(share.sketch);
  if (const std::optional<Anchor>& anchor = record.anchor) {
    out.number(static_cast<uint64_t>(anchor->type)).id(anchor->place.folder);
    out.bytes(anchor->place.name).id(anchor->version).number(anchor->was_gone ? 1 : 0);
    out.ids(record.spared).bytes(share.path.text()).id(anchor->last_seen);
    if (share.names_files) out.number(1);
    if (record.web) out.bytes(record.web->encode());
  }
  if (record.is_for_own_machine()) put_unread_copy(transaction, share.id);
  put_share_terms(transaction, share.id, out.finish());
}

void save_copy(Index::Transaction& transaction, const ShareRecord& record, const ShareCopy& copy) {
  for (const Bytes& name : record.revisions) drop_revision(transaction, record.share.id, name);
  put_revision(transaction, record.share.id, manifest_id(copy.ticket).view(),
               summary_of(record, copy), details_of(record, copy));
}

Debt debt_for(const Vault& vault, const ShareRecord& record, Debt::Kind kind) {
  return {.kind = kind,
          .share = record.share.id,
          .share_kind = static_cast<uint8_t>(record.share.kind),
          .path = record.share.path.text(),
          .revision = record.share.revision,
          .time = vault.environment().clock.now(),
          .spared = record.spared};
}

void record_end(Vault& vault, const ShareRecord& record, bool is_shredded) {
  Index::Transaction transaction(core_of(vault).index);
  drop_share(transaction, record.share.id);
  for (const Debt::Kind kind : {Debt::Kind::revoking, Debt::Kind::announcing}) {
    if (kind == Debt::Kind::announcing && record.share.kind == ShareKind::link) continue;
    Debt debt = debt_for(vault, record, kind);
    if (is_shredded) debt.path.clear();
    put_debt(transaction, std::move(debt));
  }
  transaction.commit();
}

void record_removal(Vault& vault, const ShareRecord& record,
                    const std::set<Recipient>& recipients) {
  if (std::ranges::includes(recipients, record.share.recipients)) return record_end(vault, record);
  Index::Transaction transaction(core_of(vault).index);
  for (const Recipient& recipient : record.share.recipients) {
    if (!recipients.contains(recipient)) continue;
    drop_recipient(transaction, record.share.id, recipient);
    put_debt(transaction, debt_for(vault, record, Debt::Kind::revoking));
    put_debt(transaction, debt_for(vault, record, Debt::Kind::announcing));
  }
  transaction.commit();
}

Digest digest_of(const std::vector<SharedEntry>& entries) {
  RecordWriter out;
  for (const SharedEntry& entry : entries) {
    out.number(entry.parent).bytes(entry.name).number(static_cast<uint64_t>(entry.type));
    out.number(entry.mode).time(entry.mtime);
    out.id(entry.content).bytes(entry.target);
  }
  return sha256(out.finish());
}

File lock_shares(Vault& vault) {
  File lock = core_of(vault).home->lock("shares");
  vault.reload();
  return lock;
}

}  // namespace strew
