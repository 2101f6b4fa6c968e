#include "vault/share/mailboxes.h"

#include <fmt/format.h>

#include <algorithm>
#include <list>

#include "base/text.h"
#include "index/heads/ask.h"
#include "index/tables/friends.h"
#include "vault/core/vault_core.h"
#include "vault/share/access/grants.h"
#include "vault/share/records.h"
#include "vault/share/shared_folders.h"

namespace strew {
namespace {

bool knows_anybody(Index& index) {
  return !friend_records(index).empty() || !kept_records(index, Kept::invitations).empty();
}

bool is_done_forwarding(const Vault& vault, const ForwardingPlace& place) {
  const int64_t age = vault.environment().clock.now().seconds - place.since.seconds;
  return std::chrono::seconds(age) >= kForwardingTime;
}

/// As a former place, it is emptied like any other.
void end_forwarding(Index::Transaction& transaction, const FormerPlaceId& id,
                    const ForwardingPlace& place) {
  drop_forwarding_place(transaction, id);
  put_former_place(transaction, place.account);
}

/// The mailboxes in some shared folders. A folder that fails is left alone from then on.
class MailboxFolders {
 public:
  MailboxFolders(Vault& vault, std::vector<ShareAccount> places)
      : folders_(vault, std::move(places)), listings_(folders_.list()) {}

  /// Adds the copies of the mailbox, which `write` then compares with.
  void read(const MailboxName& name, std::vector<Bytes>& copies) {
    std::vector<size_t> holders;
    for (const auto& [account, objects] : listings_) {
      if (objects.contains(name)) holders.push_back(position_of(account));
    }
    Answers<Bytes> answers =
        ask(folders_.pool(), holders, holders.size(), AccountPool::Purpose::write,
            [name](size_t /*position*/, Account& shared, const Call& call) {
              return shared.get(name.hex(), kMostMailboxBytes, call);
            });
    for (const auto& [position, error] : answers.errors) {
      if (error.fault() == Fault::missing || error.fault() == Fault::corrupt) continue;
      folders_.pool().note_failure(position, error);
      listings_.erase(folders_.pool().member(position).id);
    }
    held_ = std::move(answers.values);
    for (const auto& [position, bytes] : held_) copies.push_back(bytes);
  }

  void write(const MailboxName& name, const Bytes& mailbox) {
    std::vector<size_t> lacking;
    for (const auto& [account, objects] : listings_) {
      const auto held = held_.find(position_of(account));
      if (held == held_.end() || held->second != mailbox) lacking.push_back(position_of(account));
    }
    if (lacking.empty()) return;
    const std::vector<size_t> holders = folders_.put(lacking, name, mailbox);
    for (const size_t position : lacking) {
      if (std::ranges::count(holders, position) == 0)
        listings_.erase(folders_.pool().member(position).id);
    }
  }

  /// Returns whether none of the folders holds any of them now.
  bool remove(const std::set<MailboxName>& names) {
    const auto is_doomed = [&names](const ShardId& id) { return names.contains(id); };
    const bool holds_any = std::ranges::any_of(listings_, [&](const auto& listing) {
      return std::ranges::any_of(listing.second, is_doomed,
                                 &SharedFolders::Objects::value_type::first);
    });
    if (holds_any) return folders_.remove(is_doomed).failures.empty();
    return listings_.size() == folders_.places().size();
  }

  Pending failure() {
    const AccountPool& pool = folders_.pool();
    for (const size_t position : pool.everyone()) {
      const Member& member = pool.member(position);
      if (listings_.contains(member.id)) continue;
      const Error error =
          pool.problem(position).value_or(Error(Fault::unreachable, "it gave no answer"));
      return Error(error.fault(),
                   fmt::format("account {} is away or does not take friends' mailboxes ({})",
                               quote(member.name), error.what()),
                   error.fault() == Fault::unreachable ? "Bring it back." : error.advice());
    }
    return std::nullopt;
  }

 private:
  size_t position_of(const AccountId& account) {
    return folders_.pool().position_of(account).value();
  }

  SharedFolders folders_;
  std::map<AccountId, SharedFolders::Objects> listings_;
  /// Of the mailbox that was read last, by position.
  std::map<size_t, Bytes> held_;
};

class MailboxPlacing {
 public:
  MailboxPlacing(Vault& vault, const std::vector<WantedMailbox>& wanted)
      : vault_(vault), index_(core_of(vault).index), wanted_(wanted) {
    for (const WantedMailbox& one : wanted) {
      if (one.compose) continue;
      doomed_.insert(one.name);
      if (placed_.contains(one.name)) doomed_and_placed_.insert(one.name);
    }
  }

  Pending run() {
    prepare_index();
    const bool writes = !present_.empty() && doomed_.size() < wanted_.size();
    const bool is_needed = writes || !doomed_and_placed_.empty();
    Pending failure;
    // A device that was behind may have written one again which is noted as deleted.
    if (is_needed || !doomed_.empty()) {
      if (!present_.empty()) folders_.emplace_back(vault_, present_);
      for (const auto& [id, place] : forwarding_places(index_)) open_former(place.account);
      delete_doomed();
      if (writes) write_wanted();
      if (is_needed && !present_.empty()) failure = folders_.front().failure();
    }
    if (has_changed_index_) vault_.commit();
    return failure;
  }

 private:
  /// A mailbox is noted before it is written, so that none is ever left behind.
  void prepare_index() {
    Index::Transaction transaction(index_);
    for (const auto& [id, place] : forwarding_places(index_)) {
      if (!present_.empty() && !is_done_forwarding(vault_, place)) continue;
      end_forwarding(transaction, id, place);
      has_changed_index_ = true;
    }
    for (const WantedMailbox& one : wanted_) {
      if (present_.empty() || !one.compose || placed_.contains(one.name)) continue;
      put_placed_mailbox(transaction, one.name, one.reader);
      has_changed_index_ = true;
    }
    transaction.commit();
  }

  void open_former(const AccountRecord& stored) {
    folders_.emplace_back(vault_, std::vector{former_share_account(vault_, stored)});
  }

  void delete_doomed() {
    bool are_gone = true;
    for (MailboxFolders& folders : folders_) are_gone &= folders.remove(doomed_);
    if (doomed_and_placed_.empty()) return;
    for (const ShareAccount& former : former_share_accounts(vault_)) {
      are_gone &= MailboxFolders(vault_, {former}).remove(doomed_);
    }
    if (!are_gone) return;
    Index::Transaction transaction(index_);
    for (const MailboxName& name : doomed_and_placed_) drop_placed_mailbox(transaction, name);
    transaction.commit();
    has_changed_index_ = true;
  }

  void write_wanted() {
    for (const WantedMailbox& one : wanted_) {
      if (!one.compose) continue;
      std::vector<Bytes> copies;
      for (MailboxFolders& folders : folders_) folders.read(one.name, copies);
      const Bytes mailbox = one.compose(copies);
      for (MailboxFolders& folders : folders_) folders.write(one.name, mailbox);
    }
  }

  Vault& vault_;
  Index& index_;
  const std::vector<WantedMailbox>& wanted_;
  const std::vector<ShareAccount> present_ = share_accounts(vault_);
  const std::map<MailboxName, PersonId> placed_ = placed_mailboxes(index_);
  std::set<MailboxName> doomed_;
  std::set<MailboxName> doomed_and_placed_;
  /// The present ones first, if there are any.
  std::list<MailboxFolders> folders_;
  bool has_changed_index_ = false;
};

}  // namespace

std::vector<ShareSource> mailbox_places(const Vault& vault) {
  std::vector<ShareSource> places;
  for (const AccountRecord& account : accounts_of(core_of(vault).index)) {
    if (parse_address(account.spec.url).read.empty()) continue;
    ShareSource place = ShareSource::of(account.spec);
    if (std::ranges::count(places, place) == 0) places.push_back(std::move(place));
  }
  return places;
}

Digest mailbox_folders_digest(const Vault& vault) {
  if (!may_have_mailboxes(vault)) return {};
  Index& index = core_of(vault).index;
  RecordWriter all;
  for (const AccountRecord& account : accounts_of(index)) {
    const Address address = parse_address(account.spec.url);
    if (address.read.empty()) continue;
    all.id(account.id).bytes(address.shared).bytes(ShareSource::of(account.spec).encode());
  }
  for (const auto& [id, place] : forwarding_places(index)) {
    if (!is_done_forwarding(vault, place)) all.id(id);
  }
  return sha256(all.finish());
}

Pending place_mailboxes(Vault& vault, const std::vector<WantedMailbox>& wanted) {
  return MailboxPlacing(vault, wanted).run();
}

bool is_mailbox_placed(const Vault& vault, const MailboxName& name) {
  return placed_mailboxes(core_of(vault).index).contains(name);
}

Pending undeleted_mailbox(const Vault& vault, const PersonId& reader) {
  Index& index = core_of(vault).index;
  const std::set<Recipient> former = former_friends(vault);
  if (std::ranges::none_of(placed_mailboxes(index), [&](const auto& placed) {
        return former.contains(Bytes(placed.second.view())) &&
               (reader.is_nil() || placed.second == reader);
      })) {
    return std::nullopt;
  }
  std::set<std::string> accounts = accounts_with_former_copies(vault);
  for (const auto& [id, place] : forwarding_places(index)) accounts.insert(place.account.spec.name);
  Advice advice = NextStep::sync_when_back;
  for (const std::string& name : accounts) {
    advice = advice.then(Advice::about(NextStep::forget_account, name));
  }
  return Error(Fault::unreachable,
               "the mailbox of a removed friend is not deleted from every shared folder yet",
               advice);
}

bool may_have_mailboxes(const Vault& vault) {
  Index& index = core_of(vault).index;
  return !placed_mailboxes(index).empty() || !forwarding_places(index).empty() ||
         (knows_anybody(index) && !mailbox_places(vault).empty());
}

std::set<MailboxName> mailboxes_to_sweep(const Vault& vault, const AccountRecord& former) {
  Index& index = core_of(vault).index;
  for (const auto& [id, place] : forwarding_places(index)) {
    if (has_same_shared_folder(place.account, former)) return {};
  }
  std::set<MailboxName> names;
  for (const auto& [name, reader] : placed_mailboxes(index)) names.insert(name);
  return names;
}

void note_forwarding(Index::Transaction& transaction, const AccountRecord& before,
                     const std::optional<AccountRecord>& after, Timestamp now) {
  for (const auto& [id, place] : forwarding_places(transaction.index())) {
    if (place.account.id != before.id) continue;
    if (!after) end_forwarding(transaction, id, place);
    if (after && has_same_shared_folder(place.account, *after))
      drop_forwarding_place(transaction, id);
  }
  // Nobody can read a folder whose grant is withdrawn.
  if (after && !parse_address(before.spec.url).read.empty() &&
      !grant_behind(transaction.index(), before.spec) && !has_same_shared_folder(before, *after) &&
      knows_anybody(transaction.index())) {
    put_forwarding_place(transaction, {before, now});
  }
}

}  // namespace strew
