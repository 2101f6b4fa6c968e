#include "overlay/sharing/answers.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/record.h"
#include "base/text.h"
#include "vault/api/records.h"

namespace strew {
namespace {

using InvitationState = SentInvitation::State;

constexpr int kMostClaimRounds = 8;
/// After this many, a device whose claim should give way is taken to have stopped.
constexpr int kPatientClaimRounds = 3;
constexpr std::chrono::milliseconds kClaimPause{300};

/// A device's word that it is about to make this person the invitation's friend.
struct InvitationClaim {
  std::string name;
  Acceptance answer;

  const PersonId& person() const { return answer.person; }
};

std::map<DeviceId, InvitationClaim> claims_on(const Vault& vault, const InvitationId& id) {
  std::map<DeviceId, InvitationClaim> claims;
  for (const auto& [key, record] : kept_records(vault, Kept::claims, id.view())) {
    RecordReader in(record);
    claims.emplace(
        DeviceId::from_bytes(ByteView(key).substr(InvitationId::kSize)),
        InvitationClaim{Bytes(in.bytes()), {in.id<PersonId>(), DatedPlaces::decode(in.bytes())}});
  }
  return claims;
}

std::vector<KeptRecord> records_of_use(SentInvitation sent, const Acceptance& answer) {
  sent.state = InvitationState::used;
  sent.answer = answer;
  std::vector<KeptRecord> records = {sent.record(), places_record(answer.person, answer.where)};
  if (sent.names_places) records.push_back(told_record(answer.person));
  return records;
}

/// Agrees with the other devices on who an invitation's friend is.
///
/// A device commits a claim, merges, and makes the friend only if no claim is for somebody else. Of
/// two devices with different claims at least one sees the other's, so they never both do. That one
/// takes over the other's claim. If both see both, the lesser id wins.
class Conclusion {
 public:
  Conclusion(Vault& vault, const InvitationId& id, InvitationClaim wanted)
      : vault_(vault), id_(id), claim_(std::move(wanted)) {}

  void run() {
    for (int round = 0; is_open(); ++round) {
      if (round == kMostClaimRounds) {
        throw Error(Fault::conflict, "other devices keep answering the same invitation",
                    "Try again.");
      }
      if (!state_claim(round) && round > 0) vault_.environment().clock.sleep(kClaimPause, {});
      commit_and_merge(vault_, "adding a friend");
      change_records(vault_, [this] { return outcome(); });
    }
    vault_.commit();
  }

 private:
  bool is_open() const {
    const std::optional<SentInvitation> sent = find_invitation(vault_, id_);
    return sent && sent->state == InvitationState::open;
  }

  /// Returns whether this device's claim is a new one.
  bool state_claim(int round) {
    const std::map<DeviceId, InvitationClaim> claims = claims_on(vault_, id_);
    const auto own = claims.find(vault_.device());
    if (own != claims.end()) claim_ = own->second;
    const InvitationClaim* rival = nullptr;
    for (const auto& [device, claim] : claims) {
      if (claim.person() == claim_.person()) continue;
      if (rival == nullptr || claim.person() < rival->person()) rival = &claim;
    }
    const bool gives_way =
        rival != nullptr &&
        (own == claims.end() || round >= kPatientClaimRounds || rival->person() < claim_.person());
    if (gives_way) claim_ = *rival;
    if (own != claims.end() && !gives_way) return false;
    RecordWriter out;
    out.bytes(claim_.name).id(claim_.person()).bytes(claim_.answer.where.encode());
    const Bytes key = Bytes(id_.view()).append(vault_.device().view());
    change_records(vault_, [&] {
      return RecordChanges{.kept = {{Kept::claims, key, out.finish()}}};
    });
    return true;
  }

  RecordChanges outcome() const {
    const auto is_rival = [this](const auto& one) {
      return one.second.person() != claim_.person();
    };
    if (!is_open() || std::ranges::any_of(claims_on(vault_, id_), is_rival)) return {};
    SentInvitation sent = find_invitation(vault_, id_).value();
    if (name_of_friend(vault_, claim_.person()))
      return {.kept = records_of_use(sent, claim_.answer)};
    if (!find_friend(vault_, claim_.name)) {
      return {{{claim_.person(), claim_.name}}, records_of_use(sent, claim_.answer)};
    }
    sent.state = InvitationState::held;
    sent.answer = claim_.answer;
    return {.kept = {sent.record()}};
  }

  Vault& vault_;
  const InvitationId id_;
  InvitationClaim claim_;
};

/// Nothing but its author's word could date an answer, so a late one needs the user's.
void close_as_expired(Vault& vault, const InvitationId& id,
                      const std::optional<Acceptance>& answer) {
  change_records(vault, [&]() -> RecordChanges {
    SentInvitation sent = find_invitation(vault, id).value();
    if (sent.state != InvitationState::open && sent.state != InvitationState::expired) return {};
    sent.state = answer ? InvitationState::held : InvitationState::expired;
    sent.answer = answer;
    return {.kept = {sent.record()}};
  });
  vault.commit();
}

/// Ends an invitation with what has come of it, and returns it as it is then.
SentInvitation conclude(Vault& vault, const InvitationId& id, std::string_view name,
                        const std::optional<Acceptance>& answer) {
  const File lock = HomeNotes(vault).lock("invitations");
  vault.reload();
  const SentInvitation sent = find_invitation(vault, id).value();
  const bool is_late =
      sent.state == InvitationState::expired || sent.has_expired(vault.environment().clock.now());
  // Another device may have taken the answer in time.
  if (is_late) commit_and_merge(vault, "ending an invitation");
  const std::map<DeviceId, InvitationClaim> claims = claims_on(vault, id);
  if (answer && !is_late) {
    Conclusion(vault, id, {to_nfc(name), *answer}).run();
  } else if (!claims.empty() && sent.state == InvitationState::open) {
    // A claim was made in time, whenever it is taken up.
    Conclusion(vault, id, claims.begin()->second).run();
  } else if (is_late) {
    close_as_expired(vault, id, answer);
  }
  return find_invitation(vault, id).value();
}

void publish_closures_of(const Vault& vault, const WithNetwork& with_network,
                         const std::vector<SentInvitation>& invitations) {
  const Identity me(vault);
  std::vector<dht::ValueWrite> writes;
  for (const SentInvitation& sent : invitations) {
    const std::optional<Closure> closure = sent.closure(vault.environment().clock.now());
    if (!closure || !sent.names_networks) continue;
    const InvitationKeys keys(me.id(), sent.secret);
    writes.push_back(keys.write_closure(keys.seal_closure(me, *closure)));
  }
  if (writes.empty()) return;
  try {
    with_network([&](Network& network) { dht::put_values(network.peer(), writes); });
  } catch (const Error& error) {
    if (error.fault() == Fault::cancelled) throw;
  }
}

Error unconfirmed(const Vault& vault, const SentInvitation& sent) {
  const PersonId& person = sent.answer.value().person;
  const bool is_late = sent.has_expired(vault.environment().clock.now());
  return {Fault::conflict,
          is_late ? fmt::format("the invitation for {} has expired, and nothing can show that its "
                                "answer was made in time",
                                quote(sent.name))
                  : fmt::format("the invitation for {} was answered by someone other than the "
                                "friend of that name",
                                quote(sent.name)),
          fmt::format("If whoever you invited sees the fingerprint {}, add them with the id {}.",
                      pair_fingerprint(Identity(vault).id(), person), format_id(person))};
}

void tell_of_answer(const Vault& vault, const SentInvitation& sent, Reporter& reporter) {
  if (!sent.answer) return;
  if (sent.state == InvitationState::held) return reporter.warn(unconfirmed(vault, sent));
  const std::string name = name_of_friend(vault, sent.answer->person).value_or(sent.name);
  if (!is_same_friend_name(name, sent.name)) {
    return reporter.warn(
        fmt::format("the invitation for {} was used by your friend {}, who keeps that name",
                    quote(sent.name), quote(name)));
  }
  reporter.notice(
      fmt::format("{} has accepted your invitation; you should both see the fingerprint {}",
                  quote(name), pair_fingerprint(Identity(vault).id(), sent.answer->person)));
}

bool is_claimed(const Vault& vault, const SentInvitation& sent) {
  return sent.state == InvitationState::open && !claims_on(vault, sent.id).empty();
}

/// Empty if there is none, or it is rubbish, which anyone who has the invitation could write.
/// `reporter` may be null.
std::optional<Acceptance> answer_in(const dht::ValueRead& read, const Identity& me,
                                    const SentInvitation& sent, Reporter* reporter) {
  try {
    if (read.problem) throw Error(*read.problem);
    if (read.value) return InvitationKeys(me.id(), sent.secret).open_answer(me, read.value->bytes);
  } catch (const Error& error) {
    if (reporter != nullptr)
      reporter->warn(error.within("refused an answer to the invitation for " + quote(sent.name)));
  }
  return std::nullopt;
}

struct AwaitedAnswers {
  std::vector<SentInvitation> invitations;
  std::vector<dht::ValueAddress> addresses;
};

AwaitedAnswers awaited_answers(const Vault& vault, const Identity& me, Timestamp now) {
  AwaitedAnswers awaited;
  if (list_networks(vault).empty()) return awaited;
  for (SentInvitation& sent : sent_invitations(vault)) {
    if (!sent.is_awaited(now)) continue;
    awaited.addresses.push_back(InvitationKeys(me.id(), sent.secret).answer_address());
    awaited.invitations.push_back(std::move(sent));
  }
  return awaited;
}

Error used_up(const Vault& vault, const SentInvitation& sent, const PersonId& author) {
  const std::string start = "the invitation for " + quote(sent.name);
  if (sent.state == InvitationState::withdrawn || !sent.answer) {
    return {Fault::conflict, start + " was withdrawn", "Invite them again."};
  }
  if (sent.answer->person != author) {
    return {Fault::conflict, start + " was used already, by someone else",
            "Compare fingerprints with whoever you invited. If they differ, remove that friend and "
            "invite again."};
  }
  if (sent.state == InvitationState::held) return unconfirmed(vault, sent);
  const std::optional<std::string> name = name_of_friend(vault, author);
  return {Fault::conflict, start + " was used already",
          name ? fmt::format("Its reply is from {}, who is your friend.", quote(*name))
               : "You have removed that friend since. Invite them again."};
}

}  // namespace

bool awaits_answers(const Vault& vault) {
  const Timestamp now = vault.environment().clock.now();
  return !vault.read_only() &&
         std::ranges::any_of(sent_invitations(vault), [&](const SentInvitation& sent) {
           return (sent.is_awaited(now) && !list_networks(vault).empty()) ||
                  is_claimed(vault, sent);
         });
}

void collect_answers(Vault& vault, const WithNetwork& with_network, Reporter& reporter) {
  if (!awaits_answers(vault)) return;
  const Identity me(vault);
  const Timestamp now = vault.environment().clock.now();
  std::vector<SentInvitation> ended;
  const auto end = [&](const SentInvitation& sent, const std::optional<Acceptance>& answer) {
    tell_of_answer(vault, ended.emplace_back(conclude(vault, sent.id, sent.name, answer)),
                   reporter);
  };
  for (const SentInvitation& sent : sent_invitations(vault)) {
    if (is_claimed(vault, sent)) end(sent, std::nullopt);
  }
  const AwaitedAnswers awaited = awaited_answers(vault, me, now);
  std::vector<dht::ValueRead> reads;
  if (!awaited.addresses.empty()) {
    with_network(
        [&](Network& network) { reads = dht::get_values(network.peer(), awaited.addresses); });
  }
  for (size_t i = 0; i < reads.size(); ++i) {
    const SentInvitation& sent = awaited.invitations[i];
    const std::optional<Acceptance> answer = answer_in(reads[i], me, sent, &reporter);
    if (answer || sent.has_expired(now)) end(sent, answer);
  }
  publish_closures_of(vault, with_network, ended);
}

std::packaged_task<bool(Network&)> check_for_answers(const Vault& vault) {
  const Timestamp now = vault.environment().clock.now();
  const bool has_claim = std::ranges::any_of(
      sent_invitations(vault), [&](const SentInvitation& sent) { return is_claimed(vault, sent); });
  auto check = [me = Identity(vault), awaited = awaited_answers(vault, Identity(vault), now), now,
                has_claim](Network& network) {
    if (awaited.addresses.empty()) return has_claim;
    const std::vector<dht::ValueRead> reads = dht::get_values(network.peer(), awaited.addresses);
    for (size_t i = 0; i < reads.size(); ++i) {
      const SentInvitation& sent = awaited.invitations[i];
      if (sent.has_expired(now) || answer_in(reads[i], me, sent, nullptr)) return true;
    }
    return has_claim;
  };
  return std::packaged_task<bool(Network&)>(std::move(check));
}

std::vector<Friend> get_answered_friends(Vault& vault, const WithNetwork& with_network,
                                         const std::vector<std::string>& names,
                                         Reporter& reporter) {
  const auto is_only_invited = [&vault](const std::string& name) {
    return !find_friend(vault, name) && !invitations_for(vault, name).empty();
  };
  try {
    if (std::ranges::any_of(names, is_only_invited)) collect_answers(vault, with_network, reporter);
  } catch (const Error& error) {
    throw error.within("looking for the answer to your invitation");
  }
  return get_friends(vault, names);
}

Friend take_reply(Vault& vault, const WithNetwork& with_network, std::string_view name,
                  const InvitationReply& reply) {
  const Identity me(vault);
  const std::optional<SentInvitation> before = find_invitation(vault, reply.invitation);
  if (!before) {
    throw Error(Fault::missing,
                "that reply is to no invitation of yours, or to one that expired long ago",
                "A reply goes to whoever made the invitation.");
  }
  Acceptance answer;
  try {
    answer = InvitationKeys(me.id(), before->secret).open_answer(me, reply.answer);
  } catch (const Error& error) {
    throw Error(Fault::invalid, fmt::format("the reply is forged or damaged ({})", error.what()),
                "Ask your friend for it again, in a way that you trust.");
  }
  if (before->state != InvitationState::open && before->state != InvitationState::expired) {
    throw used_up(vault, *before, answer.person);
  }
  try {
    check_new_friend(vault, name, answer.person);
  } catch (const Error& error) {
    if (error.fault() != Fault::exists) throw;
    // Removing that friend could withdraw the invitation.
    throw Error(error.fault(), error.what(), "Choose another name. You can rename them later.");
  }
  const SentInvitation after = conclude(vault, reply.invitation, name, answer);
  publish_closures_of(vault, with_network, {after});
  if (after.state != InvitationState::used || after.answer->person != answer.person) {
    throw used_up(vault, after, answer.person);
  }
  if (name_of_friend(vault, answer.person) != to_nfc(name)) {
    add_friend(vault, name, answer.person);
    vault.commit();
  }
  return {answer.person, to_nfc(name)};
}

std::vector<KeptRecord> confirmation_records(const Vault& vault, const PersonId& person) {
  std::vector<KeptRecord> records;
  for (const SentInvitation& sent : sent_invitations(vault)) {
    if (sent.state != InvitationState::held || sent.answer->person != person) continue;
    std::ranges::move(records_of_use(sent, *sent.answer), std::back_inserter(records));
  }
  return records;
}

void withdraw_invitations(Vault& vault, const WithNetwork& with_network, std::string_view name,
                          Reporter& reporter) {
  std::vector<SentInvitation> withdrawn;
  bool was_claimed = false;
  {
    const File lock = HomeNotes(vault).lock("invitations");
    change_records(vault, [&] {
      withdrawn = invitations_for(vault, name);
      if (withdrawn.empty()) {
        throw Error(Fault::missing, "no invitation for " + quote(name) + " is open",
                    find_friend(vault, name) ? "They are your friend. Remove them instead." : "");
      }
      RecordChanges changes;
      for (SentInvitation& sent : withdrawn) {
        sent.state = InvitationState::withdrawn;
        changes.kept.push_back(sent.record());
      }
      return changes;
    });
    commit_and_merge(vault, "withdrawing an invitation");
    was_claimed = std::ranges::any_of(withdrawn, [&vault](const SentInvitation& sent) {
      return !sent.answer && !claims_on(vault, sent.id).empty();
    });
  }
  if (was_claimed) {
    reporter.warn({"another device may have just made " + quote(name) + " your friend",
                   NextStep::add_friend});
  }
  publish_closures_of(vault, with_network, withdrawn);
}

SentInvitation invite(Vault& vault, const WithNetwork& with_network, std::string_view name,
                      std::chrono::seconds life, Reporter& reporter) {
  check_friend_name(name);
  check_invitation_life(life);
  if (!invitations_for(vault, name).empty()) {
    withdraw_invitations(vault, with_network, name, reporter);
    reporter.notice("the earlier invitation for " + quote(name) + " works no more");
  }
  if (find_friend(vault, name)) {
    reporter.notice(quote(name) + " is your friend already, so only their own answer will count");
  }
  SentInvitation sent = make_invitation(vault, name, life);
  vault.commit();
  return sent;
}

void publish_closures(const Vault& vault, const WithNetwork& with_network) {
  publish_closures_of(vault, with_network, sent_invitations(vault));
}

}  // namespace strew
