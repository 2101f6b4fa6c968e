#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "base/text.h"
#include "dav/webdav/drive.h"
#include "overlay/sharing/attendant.h"

// The part of Tree that lies below /shared/: a folder for each friend, which holds their shares.
namespace strew::dav {
namespace {

using Item = std::shared_ptr<const InboxItem>;

/// "notes (1a2b3c4d).txt".
Bytes name_with_id(const ShareEntry& entry) {
  const size_t dot = entry.is_folder ? Bytes::npos : entry.name.rfind('.');
  const size_t end = dot == 0 || dot == Bytes::npos ? entry.name.size() : dot;
  return fmt::format("{} ({}){}", entry.name.substr(0, end), entry.ticket.share.hex().substr(0, 8),
                     entry.name.substr(end));
}

/// As their entries describe them. Of those with one name, the oldest keeps it.
std::vector<Resource> shares_of(const Vault& vault, const Friend& sender) {
  std::vector<Resource> shares;
  std::set<Bytes> taken;
  for (InboxItem& item : known_shares(vault, sender)) {
    const ShareEntry& entry = item.entry;
    const Bytes name = taken.contains(to_nfc(entry.name)) ? name_with_id(entry) : entry.name;
    if (!taken.insert(to_nfc(name)).second) continue;
    const Version version{
        .type = entry.is_folder ? EntryType::folder : EntryType::file,
        .time = entry.created,
        .attributes = {.mtime = entry.created},
        .size = entry.size,
        .content = ContentId::from_bytes(entry.ticket.hash.view().substr(0, ContentId::kSize))};
    shares.push_back({.area = Area::shared,
                      .name = name,
                      .version = version,
                      .share = std::make_shared<InboxItem>(std::move(item))});
  }
  return shares;
}

std::optional<Resource> share_named(const Vault& vault, const Friend& sender, ByteView name) {
  for (Resource& share : shares_of(vault, sender)) {
    if (to_nfc(share.name) == to_nfc(name)) return std::move(share);
  }
  return std::nullopt;
}

Resource of_shared_entry(Entry entry, const Item& share) {
  return {.area = Area::shared,
          .name = std::move(entry.name),
          .version = std::move(entry.version),
          .share = share};
}

/// `place` is `share` or lies below it.
std::optional<Resource> find_inside(Attendant& attendant, Resource share, const Place& place) {
  constexpr size_t kDepthOfShares = 3;
  if (place.names.size() == kDepthOfShares) {
    share.version = attendant.top_of(*share.share);
    return share;
  }
  const Place inside{{place.names.begin() + kDepthOfShares - 1, place.names.end()}};
  std::optional<Entry> entry = attendant.open(share.share->entry.ticket).find(inside.vault_path());
  return entry ? std::optional(of_shared_entry(*std::move(entry), share.share)) : std::nullopt;
}

/// A share that is out of reach is still listed, and opening it says why.
void add_details(Attendant& attendant, std::vector<Resource>& shares) {
  for (Resource& share : shares) {
    try {
      share.version = attendant.top_of(*share.share);
    } catch (const Error& error) {
      // The same friend's other shares would take as long to fail.
      if (error.fault() == Fault::unreachable) return;
    }
  }
}

/// What goes wrong at a friend's accounts is not the client's fault.
template <typename Work>
auto or_outage(const Work& work) {
  try {
    return work();
  } catch (const Error& error) {
    if (error.fault() == Fault::invalid) throw;
    rethrow_as_outage();
  }
}

}  // namespace

Resource Tree::folder_of_friend(const std::string& name) const {
  Resource folder = made_up_folder(Area::shared, name);
  folder.sender = name;
  return folder;
}

std::optional<Resource> Tree::find_shared(const Place& place) const {
  const std::vector<Friend> friends = list_friends(vault_);
  const auto sender = std::ranges::find(friends, to_nfc(place.names[1]), &Friend::name);
  if (sender == friends.end()) return std::nullopt;
  if (place.names.size() == 2) return folder_of_friend(sender->name);

  const auto known = [&] { return share_named(vault_, *sender, place.names[2]); };
  attendant_->note_request();
  if (!known()) attendant_->require_current();
  return or_outage([&]() -> std::optional<Resource> {
    std::optional<Resource> share = known();
    try {
      return share ? find_inside(*attendant_, *share, place) : std::nullopt;
    } catch (const Error&) {
      // It may have changed, or ended, since the last poll.
      const Item failed = share->share;
      attendant_->poll_now();
      share = known();
      if (share && share->share->entry == failed->entry) throw;
    }
    return share ? find_inside(*attendant_, *share, place) : std::nullopt;
  });
}

std::vector<Resource> Tree::list_shared(const Resource& folder) const {
  std::vector<Resource> found;
  if (folder.share) {
    const ReceivedShare share =
        or_outage([&] { return attendant_->open(folder.share->entry.ticket); });
    const FolderId id =
        folder.version.folder.is_nil() ? share.top().version.folder : folder.version.folder;
    for (Entry& entry : share.list(id))
      found.push_back(of_shared_entry(std::move(entry), folder.share));
  } else if (folder.sender.empty()) {
    for (const Friend& one : list_friends(vault_)) found.push_back(folder_of_friend(one.name));
  } else {
    const Friend sender = get_friend(vault_, folder.sender);
    attendant_->note_request();
    if (known_shares(vault_, sender).empty()) attendant_->require_current();
    found = shares_of(vault_, sender);
    add_details(*attendant_, found);
  }
  return found;
}

Tree::Reader Tree::read_shared(const Resource& file, uint64_t offset, uint64_t length) const {
  const auto reader = or_outage([&] {
    return std::make_shared<ShareReader>(attendant_->open(file.share->entry.ticket), file.version,
                                         offset, length);
  });
  return [reader] { return or_outage([&] { return reader->next(); }); };
}

}  // namespace strew::dav
