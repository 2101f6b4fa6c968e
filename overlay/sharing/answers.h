#pragma once

#include <future>
#include <string>
#include <vector>

#include "overlay/sharing/contacts.h"
#include "overlay/sharing/invitations.h"

// Bringing invitations to their end. Each makes at most one friend, however many people answer it
// and however many devices hear of that at once.
//
// These need a vault that has been refreshed, and have committed on return. Settle the shares
// afterwards, which writes the mailboxes. Any thread may call them.
namespace strew {

/// Whether `collect_answers` has anything to do. Touches only the home.
bool awaits_answers(const Vault& vault);

/// Asks the network for the answers to open invitations, and tells `reporter` of each. It contacts
/// nobody unless the vault `awaits_answers`. Throws Fault::unreachable if the network is silent.
void collect_answers(Vault& vault, const WithNetwork& with_network, Reporter& reporter);

/// A task that says whether `collect_answers` would end an invitation, and throws if the network is
/// silent. Making it touches only the home, and it may outlive the vault.
std::packaged_task<bool(Network&)> check_for_answers(const Vault& vault);

/// As `get_friends`, but it first collects the answers if one of them is invited and no friend yet.
std::vector<Friend> get_answered_friends(Vault& vault, const WithNetwork& with_network,
                                         const std::vector<std::string>& names, Reporter& reporter);

/// Makes the reply's author a friend under `name`. Throws Fault::invalid for a forged reply,
/// Fault::missing if its invitation is not this vault's, Fault::conflict if that was used, was
/// withdrawn or has expired, and otherwise as `add_friend` does.
Friend take_reply(Vault& vault, const WithNetwork& with_network, std::string_view name,
                  const InvitationReply& reply);

/// For `add_friend`: what it takes to count the held answers of that person. Touches only the home.
std::vector<KeptRecord> confirmation_records(const Vault& vault, const PersonId& person);

/// Withdraws the `invitations_for` that name. Throws Fault::missing if there are none. It warns if
/// another device was completing one just then.
void withdraw_invitations(Vault& vault, const WithNetwork& with_network, std::string_view name,
                          Reporter& reporter);

/// As `make_invitation`, but it first withdraws the earlier ones for that name, and says so.
SentInvitation invite(Vault& vault, const WithNetwork& with_network, std::string_view name,
                      std::chrono::seconds life, Reporter& reporter);

/// Tells the network again which invitations work no more. That only spares someone a vain answer,
/// so a failure is passed over.
void publish_closures(const Vault& vault, const WithNetwork& with_network);

}  // namespace strew
