#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <vector>

#include "overlay/sharing/invitation_records.h"

// The invitations that a vault has made. These touch only the home; `Vault::commit` takes a change
// to the accounts. Any thread may call them.
namespace strew {

inline constexpr std::chrono::days kInvitationLife{7};
inline constexpr std::chrono::days kLongestInvitationLife{365};
inline constexpr size_t kMostOpenInvitations = 100;

struct SentInvitation {
  /// The numbers are stored.
  enum class State : uint8_t {
    /// It may have expired since, but the network has yet to be asked after that.
    open = 1,
    used = 2,
    withdrawn = 3,
    /// It has an answer that counts only if the user adds its author by their id: one that was
    /// found after the expiry, or while another friend had the name.
    held = 4,
    expired = 5,
  };

  InvitationId id;
  /// What whoever accepts it will be called.
  std::string name;
  State state = State::open;
  Key secret;
  Timestamp created;
  Timestamp expires;
  bool names_networks = false;
  bool names_places = false;
  /// What the user passes on.
  std::string text;
  /// If it is used or held.
  std::optional<Acceptance> answer;

  bool has_expired(Timestamp now) const { return now >= expires; }
  /// Whether an answer may still lie in the DHT.
  bool is_awaited(Timestamp now) const;
  /// What to tell whoever tries to accept it, if it was used or withdrawn and has not expired.
  std::optional<Closure> closure(Timestamp now) const;
  /// "open", "expired" or "held". It is empty for the rest, which users are not shown.
  std::string_view shown_state(Timestamp now) const;

  KeptRecord record() const;
};

/// Oldest first. One is forgotten once no answer to it can be left in the DHT.
std::vector<SentInvitation> sent_invitations(const Vault& vault);
std::optional<SentInvitation> find_invitation(const Vault& vault, const InvitationId& id);
/// Those with a `shown_state` that are for this name, in any spelling that `get_friend` takes.
std::vector<SentInvitation> invitations_for(const Vault& vault, std::string_view name);

/// Throws Fault::invalid unless an invitation could work for that long.
void check_invitation_life(std::chrono::seconds life);

/// Names the vault's networks and places. Throws Fault::invalid, or Fault::full if too many are
/// open.
SentInvitation make_invitation(Vault& vault, std::string_view name, std::chrono::seconds life);

}  // namespace strew
