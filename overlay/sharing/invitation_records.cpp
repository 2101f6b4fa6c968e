#include "overlay/sharing/invitation_records.h"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>

#include "base/record.h"
#include "crypto/checked_text.h"
#include "crypto/labels.h"
#include "crypto/seal.h"

namespace strew {
namespace {

constexpr char kInvitationVersion = 1;
constexpr std::string_view kInvitationPrefix = "strew-invite-";
constexpr std::string_view kReplyPrefix = "strew-reply-";
constexpr size_t kLongestInvitationText = 64 * kKiB;
constexpr std::string_view kAnswerSalt = "answer";
constexpr std::string_view kClosureSalt = "closure";
/// The end of the year 9999.
constexpr uint64_t kLatestSecond = 253'402'300'799;

/// What `read` makes of the record after the version. `noun` is for messages.
template <typename Read>
auto parse_passed_on(std::string_view prefix, std::string_view text, std::string_view noun,
                     const Read& read) {
  const std::optional<Bytes> bytes =
      text.size() > kLongestInvitationText ? std::nullopt : parse_checked(prefix, text);
  if (!bytes || bytes->empty() || bytes->front() == 0) {
    throw Error(Fault::invalid, fmt::format("the {} is mistyped or cut short", noun),
                "Copy it again, whole.");
  }
  if (bytes->front() != kInvitationVersion) {
    throw Error(Fault::newer_format,
                fmt::format("the {} was made by a later version of strew", noun), "Update strew.");
  }
  try {
    return read(RecordReader(ByteView(*bytes).substr(1)));
  } catch (const Error& error) {
    throw Error(Fault::invalid, fmt::format("the {} is forged or damaged ({})", noun, error.what()),
                "Ask your friend for it again, in a way that you trust.");
  }
}

std::vector<std::string> read_networks(RecordReader list) {
  std::vector<std::string> names;
  while (!list.at_end()) {
    const std::string& name = names.emplace_back(list.bytes());
    dht::check_network_name(name);
    if (std::ranges::any_of(name, [](uint8_t c) { return std::isupper(c) != 0; })) {
      throw Error(Fault::corrupt, "a network's name is not in lower case");
    }
    if (names.size() > kMostInvitationNetworks) {
      throw Error(Fault::corrupt,
                  fmt::format("it names more than {} networks", kMostInvitationNetworks));
    }
  }
  return names;
}

Timestamp read_second(RecordReader& in) { return {static_cast<int64_t>(in.number(kLatestSecond))}; }

Invitation read_invitation(RecordReader outer) {
  const ByteView body = outer.bytes();
  RecordReader in(body);
  Invitation invitation{in.id<PersonId>(),
                        in.id<Key>(),
                        read_second(in),
                        read_second(in),
                        read_networks(in.record()),
                        decode_places(in.bytes())};
  if (!is_signed_by(signing_key_of(invitation.inviter),
                    Bytes(label::kSignedInvitation).append(body), outer.id<Signature>())) {
    throw Error(Fault::corrupt, "it does not bear its inviter's signature");
  }
  return invitation;
}

}  // namespace

std::string format_invitation(const Identity& me, const Invitation& invitation) {
  RecordWriter networks;
  for (const std::string& name : invitation.networks) networks.bytes(name);
  const Bytes body = RecordWriter()
                         .id(invitation.inviter)
                         .id(invitation.secret)
                         .number(invitation.created.seconds)
                         .number(invitation.expires.seconds)
                         .bytes(networks.finish())
                         .bytes(encode_places(invitation.places))
                         .finish();
  const Signature signature = me.signer().sign(Bytes(label::kSignedInvitation).append(body));
  return format_checked(kInvitationPrefix,
                        kInvitationVersion + RecordWriter().bytes(body).id(signature).finish());
}

bool looks_like_invitation(std::string_view text) {
  return starts_as_checked(kInvitationPrefix, text.substr(0, kLongestInvitationText));
}

Invitation parse_invitation(std::string_view text) {
  return parse_passed_on(kInvitationPrefix, text, "invitation", read_invitation);
}

std::string format_reply(const InvitationReply& reply) {
  return format_checked(
      kReplyPrefix,
      kInvitationVersion + RecordWriter().id(reply.invitation).bytes(reply.answer).finish());
}

bool looks_like_reply(std::string_view text) {
  return starts_as_checked(kReplyPrefix, text.substr(0, kLongestInvitationText));
}

InvitationReply parse_reply(std::string_view text) {
  return parse_passed_on(kReplyPrefix, text, "reply", [](RecordReader in) {
    return InvitationReply{in.id<InvitationId>(), Bytes(in.bytes())};
  });
}

Bytes DatedPlaces::encode() const {
  return RecordWriter().number(sequence).bytes(encode_places(places)).finish();
}

DatedPlaces DatedPlaces::decode(ByteView record) {
  RecordReader in(record);
  return {in.number(INT64_MAX), decode_places(in.bytes())};
}

Error Closure::refusal() const {
  if (used_by.is_nil()) {
    return {Fault::conflict, "the invitation was withdrawn", "Ask your friend for a new one."};
  }
  return {Fault::conflict, "the invitation was used already, by someone else",
          "Tell your friend, who should compare fingerprints, and ask for a new one."};
}

InvitationKeys::InvitationKeys(const PersonId& inviter, const Key& secret)
    : inviter_(inviter),
      secret_(secret),
      id_(InvitationId::from_bytes(
          derive_bytes(secret, label::kInvitationId, InvitationId::kSize))),
      address_signer_(derive_key(secret, label::kInvitationAddress)) {}

dht::ValueAddress InvitationKeys::answer_address() const {
  return {address_signer_.public_key(), Bytes(kAnswerSalt)};
}

dht::ValueWrite InvitationKeys::write_answer(Bytes sealed) const {
  return {address_signer_, Bytes(kAnswerSalt), std::move(sealed)};
}

// The places may hold a login, which is not for others who have the invitation.
Bytes InvitationKeys::seal_answer(const Identity& me, const DatedPlaces& where) const {
  const Key key = derive_key(me.secret_to(inviter_), label::kAnswerPlaces);
  return seal_statement(label::kAnswer, label::kSignedAnswer, me, seal(key, {}, where.encode()));
}

PersonId InvitationKeys::author_of(ByteView answer) const {
  return open_statement(label::kAnswer, label::kSignedAnswer, answer).author;
}

Acceptance InvitationKeys::open_answer(const Identity& me, ByteView answer) const {
  const auto [author, body] = open_statement(label::kAnswer, label::kSignedAnswer, answer);
  if (author == me.id()) throw Error(Fault::corrupt, "it is your own");
  std::optional<Bytes> where;
  try {
    where = unseal(derive_key(me.secret_from(author), label::kAnswerPlaces), {}, body);
  } catch (const Error& weak_key) {
    throw Error(Fault::corrupt, weak_key.what());
  }
  if (!where) throw Error(Fault::corrupt, "it does not open with its author's key");
  return {author, DatedPlaces::decode(*where)};
}

dht::ValueAddress InvitationKeys::closure_address() const {
  return {address_signer_.public_key(), Bytes(kClosureSalt)};
}

MailboxName InvitationKeys::closure_name() const {
  return MailboxName::from_bytes(derive_bytes(secret_, label::kClosureName, MailboxName::kSize));
}

dht::ValueWrite InvitationKeys::write_closure(Bytes sealed) const {
  return {address_signer_, Bytes(kClosureSalt), std::move(sealed)};
}

Bytes InvitationKeys::seal_closure(const Identity& me, const Closure& closure) const {
  return seal_statement(label::kClosure, label::kSignedClosure, me,
                        RecordWriter().id(closure.used_by).finish());
}

Closure InvitationKeys::open_closure(ByteView sealed) const {
  const auto [author, body] = open_statement(label::kClosure, label::kSignedClosure, sealed);
  if (author != inviter_) throw Error(Fault::corrupt, "it is not the inviter's");
  return {RecordReader(body).id<IdFingerprint>()};
}

std::optional<Closure> InvitationKeys::closure_among(const std::vector<Bytes>& copies) const {
  for (const Bytes& copy : copies) {
    try {
      return open_closure(copy);
    } catch (const Error&) {
      continue;
    }
  }
  return std::nullopt;
}

Bytes InvitationKeys::signed_bytes(std::string_view purpose, const Statement& statement) const {
  Bytes bytes(purpose);
  bytes.append(inviter_.view()).append(id_.view());
  return bytes.append(statement.author.view()).append(statement.body);
}

Bytes InvitationKeys::seal_statement(std::string_view key, std::string_view purpose,
                                     const Identity& me, ByteView body) const {
  const Signature signature = me.signer().sign(signed_bytes(purpose, {me.id(), Bytes(body)}));
  return seal(derive_key(secret_, key), {},
              RecordWriter().id(me.id()).bytes(body).id(signature).finish());
}

InvitationKeys::Statement InvitationKeys::open_statement(std::string_view key,
                                                         std::string_view purpose,
                                                         ByteView sealed) const {
  const std::optional<Bytes> record = sealed.size() > dht::kMostValueBytes
                                          ? std::nullopt
                                          : unseal(derive_key(secret_, key), {}, sealed);
  if (!record) throw Error(Fault::corrupt, "it does not open with the invitation's secret");
  RecordReader in(*record);
  Statement statement{in.id<PersonId>(), Bytes(in.bytes())};
  if (!is_signed_by(signing_key_of(statement.author), signed_bytes(purpose, statement),
                    in.id<Signature>())) {
    throw Error(Fault::corrupt, "it does not bear its author's signature");
  }
  return statement;
}

}  // namespace strew
