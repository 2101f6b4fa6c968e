#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <vector>

#include "overlay/sharing/records.h"

// Invitations, and what passes between the two sides of one. docs/sharing-records.md gives the
// bytes. Whatever reads one of these takes anyone's bytes.
namespace strew {

inline constexpr size_t kMostInvitationNetworks = 8;
/// A mailbox names the rest, so these only have to outlast the first look.
inline constexpr size_t kMostInvitationPlaces = 4;

/// An invitation's places may never answer, and are only asked in case it was used.
inline constexpr std::chrono::seconds kClosurePatience{3};

using InvitationId = Id<struct InvitationTag>;

struct Invitation {
  PersonId inviter;
  /// Whoever has it can answer.
  Key secret;
  /// In whole seconds.
  Timestamp created;
  Timestamp expires;
  std::vector<std::string> networks;
  MailboxPlaces places;

  bool operator==(const Invitation&) const = default;
};

/// `strew-invite-` and then letters and digits, with `me`'s signature and a checksum.
std::string format_invitation(const Identity& me, const Invitation& invitation);
bool looks_like_invitation(std::string_view text);
/// As `parse_id`. One that does not bear its inviter's signature is Fault::invalid too.
Invitation parse_invitation(std::string_view text);

/// An answer for sending by hand.
struct InvitationReply {
  InvitationId invitation;
  /// As from `InvitationKeys::seal_answer`.
  Bytes answer;

  bool operator==(const InvitationReply&) const = default;
};

/// `strew-reply-` and then letters and digits, with a checksum.
std::string format_reply(const InvitationReply& reply);
bool looks_like_reply(std::string_view text);
/// As `parse_id`.
InvitationReply parse_reply(std::string_view text);

/// Someone's places, and the sequence that a mailbox of theirs had, or would have had, then.
struct DatedPlaces {
  uint64_t sequence = 0;
  MailboxPlaces places;

  Bytes encode() const;
  /// Throws Fault::corrupt.
  static DatedPlaces decode(ByteView record);
  bool operator==(const DatedPlaces&) const = default;
};

/// What an answer says.
struct Acceptance {
  PersonId person;
  DatedPlaces where;

  bool operator==(const Acceptance&) const = default;
};

/// The inviter's word that an invitation works no more.
struct Closure {
  /// Nil if it was withdrawn.
  IdFingerprint used_by;

  /// What it means for anyone but whoever used the invitation.
  Error refusal() const;
  bool operator==(const Closure&) const = default;
};

/// All that derives from an invitation's secret. What opens a record throws Fault::corrupt.
class InvitationKeys {
 public:
  InvitationKeys(const PersonId& inviter, const Key& secret);

  const InvitationId& id() const { return id_; }

  dht::ValueAddress answer_address() const;
  dht::ValueWrite write_answer(Bytes sealed) const;
  Bytes seal_answer(const Identity& me, const DatedPlaces& where) const;
  /// All that others who have the invitation can tell from an answer.
  PersonId author_of(ByteView answer) const;
  /// For the inviter.
  Acceptance open_answer(const Identity& me, ByteView answer) const;

  dht::ValueAddress closure_address() const;
  MailboxName closure_name() const;
  dht::ValueWrite write_closure(Bytes sealed) const;
  Bytes seal_closure(const Identity& me, const Closure& closure) const;
  Closure open_closure(ByteView sealed) const;
  /// Passes over rubbish, which anyone who has the invitation can write in its place.
  std::optional<Closure> closure_among(const std::vector<Bytes>& copies) const;

 private:
  struct Statement {
    PersonId author;
    Bytes body;
  };

  Bytes signed_bytes(std::string_view purpose, const Statement& statement) const;
  Bytes seal_statement(std::string_view key, std::string_view purpose, const Identity& me,
                       ByteView body) const;
  Statement open_statement(std::string_view key, std::string_view purpose, ByteView sealed) const;

  PersonId inviter_;
  Key secret_;
  InvitationId id_;
  Signer address_signer_;
};

}  // namespace strew
