#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "base/friend_record.h"
#include "overlay/sharing/invitation_records.h"
#include "overlay/sharing/network/network.h"
#include "vault/api/vault.h"

// Whom a vault knows, and where it meets them. These touch only the home; `Vault::commit` takes a
// change to the accounts. Any thread may call them.
namespace strew {

inline constexpr size_t kMostFriendNameBytes = 64;

struct Friend {
  PersonId id;
  /// Unlike every other friend's, and fit to be a folder's name.
  std::string name;
};

/// Ordered by name. Where two devices gave one name to two people, both get a suffix.
std::vector<Friend> list_friends(const Vault& vault);
/// Ignores ASCII letter case and Unicode composition.
bool is_same_friend_name(std::string_view a, std::string_view b);
std::optional<Friend> find_friend(const Vault& vault, std::string_view name);
/// Throws Fault::missing, and says so if the name is that of someone who was only invited.
Friend get_friend(const Vault& vault, std::string_view name);
std::vector<Friend> get_friends(const Vault& vault, const std::vector<std::string>& names);

/// Throws Fault::invalid unless it could be a friend's name.
void check_friend_name(std::string_view name);
/// Throws what `add_friend` would.
void check_new_friend(const Vault& vault, std::string_view name, const PersonId& id);
/// Someone who is a friend already gets the new name. Throws Fault::exists if it is another's.
/// `more` is recorded together with that.
Friend add_friend(Vault& vault, std::string_view name, const PersonId& id,
                  const std::vector<KeptRecord>& more = {});
/// What a friend with that id is called, if there is one.
std::optional<std::string> name_of_friend(const Vault& vault, const PersonId& id);
/// What is shared with them ends at the next `update_shares`. An open invitation for their name is
/// withdrawn.
void remove_friend(Vault& vault, const PersonId& id);

/// Where the friend's mailboxes lie, as their invitation, their answer or a mailbox last said.
DatedPlaces places_of_friend(const Vault& vault, const PersonId& id);
KeptRecord places_record(const PersonId& id, const DatedPlaces& where);
/// Whether the friend was given this vault's places, and so can find a mailbox without a network.
bool was_told_places(const Vault& vault, const PersonId& id);
KeptRecord told_record(const PersonId& id);

/// The one spelling of a network's name. Throws Fault::invalid.
std::string network_name(std::string_view text);
std::vector<std::string> list_networks(const Vault& vault);
void join_network(Vault& vault, const std::string& name);
/// Throws Fault::missing.
void leave_network(Vault& vault, const std::string& name);

/// Synced copies of owners' `shared/` folders: those that were remembered and exist here.
std::vector<std::filesystem::path> synced_folders(const Vault& vault);
/// Returns false if it was known.
bool remember_synced_folder(Vault& vault, const std::filesystem::path& folder);

}  // namespace strew
