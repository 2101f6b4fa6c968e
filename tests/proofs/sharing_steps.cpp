#include "sharing_steps.h"

#include <gmock/gmock.h>

#include "support/vaults/shorthand.h"
#include "vault/api/history.h"
#include "vault/api/records.h"
#include "vault/api/streams.h"

namespace strew::test {
namespace {

/// A folder that holds this was made to be shared.
constexpr std::string_view kOpenMark = "open";
/// The name of a secret.
constexpr std::string_view kPrivateName = "private";

Recipient friend_number(char number) { return Recipient(PersonId::kSize, number); }
/// This one is never removed, and so keeps a share alive.
Recipient loyal_friend() { return friend_number('\x7f'); }

Path in_sharing_folder(ByteView name) { return Path().child(SharingSteps::kFolder).child(name); }

std::vector<Path> open_folders(const Vault& vault) {
  std::vector<Path> folders;
  const std::optional<Entry> top = find_entry(vault, Path().child(SharingSteps::kFolder));
  for (const Entry& entry : top ? list_folder(vault, top->version.folder) : std::vector<Entry>()) {
    const Path path = in_sharing_folder(entry.name);
    if (find_entry(vault, path.child(kOpenMark))) folders.push_back(path);
  }
  return folders;
}

}  // namespace

void SharingSteps::step(const Actor& actor) {
  const std::vector<Path> folders = open_folders(actor.vault);
  const size_t kind = actor.random() % 18;
  if (folders.empty() || (kind == 0 && folders.size() < 3)) {
    share(actor, make_folder(actor));
  } else if (const Path& folder = folders[actor.random() % folders.size()]; kind < 7) {
    write(actor, folder.child(actor.random() % 2 == 0 ? "f" : "g"), recipient_.next_bytes());
  } else if (kind < 10) {
    share(actor, folder);
  } else if (kind < 13) {
    const std::vector<Share> shares = list_shares(actor.vault);
    if (!shares.empty()) take_back(actor, shares[actor.random() % shares.size()]);
  } else if (kind == 16) {
    actor.note("is called");
    recipient_.call_on(actor.vault);
  } else if (kind == 17) {
    copy_direct_share(actor);
  } else if (kind == 13) {
    remove_friend(actor);
  } else {
    give_up_name(actor, folder);
  }
  // A server commits first, and may get to its shares much later.
  actor.vault.commit();
  if (actor.random() % 4 != 0) settle(actor, Settle::what_is_due);
}

void SharingSteps::settle(const Actor& actor, Settle extent) {
  const size_t revocations = recipient_.revocations();
  const auto announce = [&](const std::vector<Share>& shares) {
    for (const Share& one : shares) {
      for (const Recipient& whom : one.absent ? std::set<Recipient>() : one.recipients) {
        actor.reach_network();
        recipient_.take_announced(whom, one.ticket, revocations);
      }
    }
    actor.reach_network();
    return true;
  };
  const ShareChanges changes = settle_shares(actor.vault, announce, extent);
  actor.note(std::string("settled") +
             (changes.pending ? std::string(", but ") + changes.pending->what() : ""));
  for (const Share& one : changes.renewed) {
    if (one.kind == ShareKind::link && !changes.pending) recipient_.take({}, one.ticket);
  }
  recipient_.listen_to(actor.vault);
}

Share SharingSteps::share_for_two(const Actor& actor) {
  NewShare wanted = for_both_friends();
  wanted.direct = actor.random() % 4 == 0;
  for (const Share& one : list_shares(actor.vault)) {
    if (!one.absent && one.recipients == wanted.recipients) return one;
  }
  Share made = create_share(actor.vault, make_folder(actor), wanted);
  actor.note("shared " + made.path.text() + " as " + made.id.hex());
  settle(actor, Settle::what_is_due);
  return made;
}

void SharingSteps::revoke(const Actor& actor, const Share& share) {
  actor.random() % 3 == 0 ? remove_friend(actor) : take_back(actor, share);
}

void SharingSteps::edit_and_settle(const Actor& actor, const Share& share) {
  write(actor, share.path.child("f"), recipient_.next_bytes());
  settle(actor, Settle::what_is_due);
}

void SharingSteps::expect_delivered(Vault& vault) {
  const Tree all = tree_of(vault);
  for (const PendingShare& pending : pending_shares(vault)) ADD_FAILURE() << pending.why.what();
  for (const Share& one : list_shares(vault)) {
    Tree expected;
    for (const auto& [path, bytes] : all) {
      if (one.path.contains(Path::parse(path)))
        expected[path.substr(one.path.text().size())] = bytes;
    }
    for (const Recipient& whom : one.absent ? std::set<Recipient>() : one.recipients) {
      EXPECT_EQ(recipient_.latest(one.id, whom, vault), expected) << one.id.hex();
    }
  }
}

void SharingSteps::write(const Actor& actor, const Path& path, const Bytes& bytes) {
  FileWriter writer(actor.vault, Route::direct);
  writer.write(bytes);
  const auto replacing = [this](const std::optional<Entry>& old) {
    if (old) model_.released({old->version.content});
  };
  const FileWriter::Result result =
      writer.finish(path, {.parents = Parents::create, .precondition = replacing});
  model_.written(actor.number, result.entry.version.content, bytes);
  actor.note("wrote " + bytes + " to " + path.text());
}

Path SharingSteps::make_folder(const Actor& actor) {
  Path folder = in_sharing_folder("made " + std::to_string(folders_made_++));
  write(actor, folder.child(kOpenMark), recipient_.next_bytes());
  return folder;
}

NewShare SharingSteps::for_both_friends() const {
  return {ShareKind::friends, {loyal_friend(), friend_number(present_friend_)}};
}

void SharingSteps::share(const Actor& actor, const Path& folder) {
  // A folder that one device restored is merged with the one that another made in its place.
  if (find_entry(actor.vault, folder.child(kPrivateName))) return;
  // Friends are not added to a share, since that would undo a revocation.
  const bool is_link = actor.random() % 4 == 0 ||
                       std::ranges::count(list_shares(actor.vault), folder, &Share::path) > 0 ||
                       has_outdated_share(actor.vault);
  NewShare wanted = is_link ? NewShare() : for_both_friends();
  wanted.direct = actor.random() % 3 == 0;
  const Share made = create_share(actor.vault, folder, wanted);
  actor.note((is_link ? "linked " : "shared ") + folder.text() + " as " + made.id.hex());
  if (is_link) recipient_.take({}, made.ticket);
}

void SharingSteps::copy_direct_share(const Actor& actor) {
  const std::vector<Share> shares = list_shares(actor.vault);
  const auto direct = std::ranges::find(shares, true, &Share::direct);
  if (direct == shares.end()) return;
  actor.note("makes " + direct->id.hex() + " a copy");
  const Share copy = copy_share(change_as_last_seen(actor.vault, "sharing"), direct->id);
  if (copy.kind == ShareKind::link) recipient_.take({}, copy.ticket);
}

void SharingSteps::take_back(const Actor& actor, const Share& one) {
  const Recipient whom =
      one.recipients.size() > 1 && actor.random() % 3 != 0 ? *one.recipients.begin() : Recipient();
  actor.note("takes " + one.id.hex() + " back from " + (whom.empty() ? "all" : "one"));
  const auto change = change_as_last_seen(actor.vault, "taking back a share");
  whom.empty() ? end_share(change, one.id) : remove_recipient(change, one.id, whom);
  actor.vault.commit();
  recipient_.revoked(one.id, whom);
}

void SharingSteps::remove_friend(const Actor& actor) {
  const Recipient whom = friend_number(present_friend_++);
  actor.note("removes a friend");
  change_records(actor.vault, [&] { return RecordChanges{{{PersonId::from_bytes(whom)}}}; });
  actor.vault.commit();
  recipient_.revoked({}, whom);
}

void SharingSteps::give_up_name(const Actor& actor, const Path& folder) {
  Vault& vault = actor.vault;
  const size_t way = actor.random() % 5;
  if (way < 2) {
    const Path to = in_sharing_folder("moved " + std::to_string(actor.random() % 3));
    actor.note("mv " + folder.text() + " " + to.text());
    move_entry(vault, folder, to, Replace::nothing);
  } else if (way < 4) {
    actor.note("rm " + folder.text());
    model_.released(current_at(vault, folder));
    rm(vault, folder.text());
  } else {
    actor.note("shred " + folder.text());
    model_.shredding(doomed_by_shredding(vault, folder));
    shred(vault, folder, Depth::recursive);
  }
  if (way == 3) {
    restore(vault, folder, {});
    return;
  }
  FileWriter writer(vault, Route::spool);
  const Bytes secret = Bytes(GreedyRecipient::kSecret) + recipient_.next_bytes();
  writer.write(secret);
  // A merge may have brought a folder to the name meanwhile.
  if (find_entry(vault, folder)) return;
  const FileWriter::Result result =
      writer.finish(folder.child(kPrivateName), {.parents = Parents::create});
  model_.written(actor.number, result.entry.version.content, secret);
}

}  // namespace strew::test
