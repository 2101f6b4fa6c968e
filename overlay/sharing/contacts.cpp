#include "overlay/sharing/contacts.h"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <map>

#include "base/record.h"
#include "base/text.h"
#include "overlay/sharing/invitations.h"
#include "overlay/sharing/network/network.h"
#include "vault/api/records.h"

namespace strew {
namespace {

std::string lower_case(std::string text) {
  std::ranges::transform(text, text.begin(), [](uint8_t c) { return std::tolower(c); });
  return text;
}

std::string folded(std::string_view name) { return lower_case(to_nfc(name)); }

bool is_member(const Vault& vault, Remembered set, const Bytes& member) {
  return std::ranges::binary_search(members_of(vault, set), member);
}

Error no_such_friend(const Vault& vault, std::string_view name) {
  const std::vector<SentInvitation> invited = invitations_for(vault, name);
  if (invited.empty()) {
    return {Fault::missing, "you have no friend called " + quote(name), NextStep::add_friend};
  }
  const SentInvitation& last = invited.back();
  const std::string start = quote(name) + " is not your friend yet: ";
  if (last.answer) {
    return {Fault::missing, start + "the answer to your invitation waits for you to confirm it",
            "The list of your invitations says how."};
  }
  if (last.has_expired(vault.environment().clock.now())) {
    return {Fault::missing, start + "your invitation has expired, and no answer has come",
            "Invite them again."};
  }
  return {
      Fault::missing, start + "no answer to your invitation has come",
      last.names_networks
          ? "Try again once they have accepted it. If they send you a reply, add them with that."
          : "It names no network, so they must send you their reply. Add them with that."};
}

}  // namespace

std::vector<Friend> list_friends(const Vault& vault) {
  std::vector<Friend> friends;
  std::map<std::string, size_t> uses;
  for (FriendRecord& known : friend_records(vault)) {
    if (known.name.empty()) continue;
    ++uses[folded(known.name)];
    friends.push_back({known.id, std::move(known.name)});
  }
  for (Friend& one : friends) {
    if (uses[folded(one.name)] > 1) one.name += "-" + fingerprint_of(one.id).hex().substr(0, 8);
  }
  std::ranges::sort(friends, {}, &Friend::name);
  return friends;
}

bool is_same_friend_name(std::string_view a, std::string_view b) { return folded(a) == folded(b); }

std::optional<Friend> find_friend(const Vault& vault, std::string_view name) {
  for (Friend& one : list_friends(vault)) {
    if (is_same_friend_name(one.name, name)) return std::move(one);
  }
  return std::nullopt;
}

Friend get_friend(const Vault& vault, std::string_view name) {
  if (std::optional<Friend> found = find_friend(vault, name)) return *std::move(found);
  throw no_such_friend(vault, name);
}

std::vector<Friend> get_friends(const Vault& vault, const std::vector<std::string>& names) {
  std::vector<Friend> friends;
  friends.reserve(names.size());
  for (const std::string& name : names) friends.push_back(get_friend(vault, name));
  return friends;
}

void check_friend_name(std::string_view name) {
  const bool is_folder_name = !name.empty() && name != "." && name != ".." &&
                              name.find_first_of("/\\") == std::string_view::npos &&
                              name.front() != ' ' && name.back() != ' ';
  if (is_folder_name && name.size() <= kMostFriendNameBytes && printable(name) == name) return;
  throw Error(Fault::invalid, "that cannot be a friend's name, which is a folder's name too",
              fmt::format("Give the name before the id. Use at most {} bytes of text, without "
                          "slashes, control characters or blanks at the ends.",
                          kMostFriendNameBytes));
}

void check_new_friend(const Vault& vault, std::string_view name, const PersonId& id) {
  check_friend_name(name);
  const Identity me(vault);
  if (id == me.id()) {
    throw Error(Fault::invalid, "that is your own id", NextStep::ask_for_id);
  }
  me.secret_to(id);  // Refuses a weak key.
  if (const std::optional<Friend> other = find_friend(vault, name); other && other->id != id) {
    throw Error(Fault::exists, fmt::format("the friend {} has another id", quote(other->name)),
                "Choose another name, or remove that friend first.");
  }
}

Friend add_friend(Vault& vault, std::string_view name, const PersonId& id,
                  const std::vector<KeptRecord>& more) {
  Friend added{id, to_nfc(name)};
  change_records(vault, [&] {
    check_new_friend(vault, name, id);
    return RecordChanges{{{id, added.name}}, more};
  });
  return added;
}

std::optional<std::string> name_of_friend(const Vault& vault, const PersonId& id) {
  const std::vector<Friend> friends = list_friends(vault);
  const auto known = std::ranges::find(friends, id, &Friend::id);
  return known == friends.end() ? std::nullopt : std::optional(known->name);
}

void remove_friend(Vault& vault, const PersonId& id) {
  change_records(vault, [&] {
    RecordChanges changes{{{id}},
                          {{Kept::places, Bytes(id.view())}, {Kept::told, Bytes(id.view())}}};
    // It would bring them back.
    for (SentInvitation& sent : invitations_for(vault, name_of_friend(vault, id).value_or(""))) {
      if (sent.state != SentInvitation::State::open) continue;
      sent.state = SentInvitation::State::withdrawn;
      changes.kept.push_back(sent.record());
    }
    return changes;
  });
}

DatedPlaces places_of_friend(const Vault& vault, const PersonId& id) {
  const std::map<Bytes, Bytes> found = kept_records(vault, Kept::places, id.view());
  return found.empty() ? DatedPlaces() : DatedPlaces::decode(found.begin()->second);
}

KeptRecord places_record(const PersonId& id, const DatedPlaces& where) {
  return {Kept::places, Bytes(id.view()), where.encode()};
}

bool was_told_places(const Vault& vault, const PersonId& id) {
  return !kept_records(vault, Kept::told, id.view()).empty();
}

KeptRecord told_record(const PersonId& id) {
  return {Kept::told, Bytes(id.view()), RecordWriter().number(1).finish()};
}

std::string network_name(std::string_view text) {
  constexpr std::string_view kBlanks = " \t\r\n";
  text.remove_prefix(std::min(text.size(), text.find_first_not_of(kBlanks)));
  std::string name = lower_case(std::string(text.substr(0, text.find_last_not_of(kBlanks) + 1)));
  dht::check_network_name(name);
  return name;
}

std::vector<std::string> list_networks(const Vault& vault) {
  return members_of(vault, Remembered::networks);
}

void join_network(Vault& vault, const std::string& name) {
  remember(vault, Remembered::networks, name);
}

void leave_network(Vault& vault, const std::string& name) {
  if (!is_member(vault, Remembered::networks, name)) {
    throw Error(Fault::missing, "this vault does not use the network " + quote(name),
                NextStep::list_networks);
  }
  forget(vault, Remembered::networks, name);
  KnownNetworks::forget(HomeNotes(vault), name);
}

std::vector<std::filesystem::path> synced_folders(const Vault& vault) {
  std::vector<std::filesystem::path> folders;
  for (const Bytes& path : members_of(vault, Remembered::synced_folders)) {
    if (std::error_code ignored; std::filesystem::is_directory(path, ignored)) {
      folders.emplace_back(path);
    }
  }
  return folders;
}

bool remember_synced_folder(Vault& vault, const std::filesystem::path& folder) {
  const Bytes path = (std::filesystem::absolute(folder) / "").lexically_normal().native();
  if (is_member(vault, Remembered::synced_folders, path)) return false;
  remember(vault, Remembered::synced_folders, path);
  return true;
}

}  // namespace strew
