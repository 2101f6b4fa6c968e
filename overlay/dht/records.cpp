#include "overlay/dht/records.h"

#include <algorithm>
#include <array>

#include "base/record.h"
#include "base/text.h"
#include "crypto/hash.h"
#include "overlay/dht/peer.h"
#include "overlay/dht/transport.h"
#include "overlay/dht/values.h"

namespace strew::dht {
namespace {

constexpr size_t kMostBencodedBytes = 1000;
constexpr size_t kSlotSize = 16;
constexpr int64_t kMostSecondsAhead = 24 * 60 * 60;
constexpr std::string_view kPostingLabel = "strew 1 posting";
constexpr std::array<std::string_view, 4> kSpaceLabels = {"strew 1 spelling ", "strew 1 word ",
                                                          "strew 1 gram ", "strew 1 band "};

Bytes bencode(ByteView text) { return std::to_string(text.size()) + ':' + Bytes(text); }

Bytes signed_part(const Item& item) {
  const Bytes salt = item.salt.empty() ? "" : "4:salt" + bencode(item.salt);
  return salt + "3:seqi" + std::to_string(item.sequence) + "e1:v" + item.bencoded;
}

RecordWriter unsigned_fields(const Member& member) {
  RecordWriter record;
  const Member::Kind kind = member.is_veiled ? Member::Kind::withdrawal : member.kind;
  record.number(kRecordVersion).number(static_cast<uint64_t>(kind)).bytes(member.name);
  if (member.kind != Member::Kind::word) {
    record.id(member.publisher).number(member.issued).bytes(member.payload).bytes(member.context);
  }
  return record;
}

Bytes signed_part(const Member& member, const NodeId& target) {
  return Bytes(kPostingLabel) + Bytes(target.view()) + unsigned_fields(member).finish();
}

Member read_member(ByteView encoded) {
  RecordReader record(encoded);
  record.number(kRecordVersion);
  Member member;
  member.kind =
      static_cast<Member::Kind>(record.number(static_cast<uint64_t>(Member::Kind::withdrawal)));
  member.name = record.bytes();
  if (member.kind != Member::Kind::word) {
    member.publisher = PublicKey::from_bytes(record.bytes());
    member.issued = static_cast<int64_t>(record.number(INT64_MAX - 1));
    member.payload = record.bytes();
    member.context = record.bytes();
    member.signature = Signature::from_bytes(record.bytes());
  }
  member.is_veiled = member.kind == Member::Kind::withdrawal && !member.payload.empty();
  if (member.is_veiled) member.kind = Member::Kind::posting;
  return member;
}

bool belongs_under(const Member& member, const NodeId& target) {
  if (member.kind == Member::Kind::word) {
    return member.name.size() <= kMostWordBytes && is_utf8(member.name) &&
           std::ranges::any_of(spellings_of(member.name), [&](const Bytes& spelling) {
             return set_target(Space::spelling, spelling) == target;
           });
  }
  return member.name.size() <= kMostListingIdBytes && member.payload.size() <= kMostPayloadBytes &&
         member.context.size() <= kMostContextBytes &&
         is_signed_by(member.publisher, signed_part(member, target), member.signature);
}

}  // namespace

int64_t milliseconds_of(Timestamp time) {
  return std::max<int64_t>(time.seconds, 0) * 1000 + time.nanoseconds / 1'000'000;
}

NodeId item_target(const PublicKey& key, ByteView salt) {
  return sha1(Bytes(key.view()) + Bytes(salt));
}

Item sign_item(const Signer& signer, ByteView salt, int64_t sequence, ByteView value) {
  Item item{signer.public_key(), Bytes(salt), sequence, bencode(value)};
  item.signature = signer.sign(signed_part(item));
  return item;
}

std::optional<Item> parse_item(const Fields& fields, ByteView salt) {
  const auto key = fields.id<PublicKey>("k");
  const auto signature = fields.id<Signature>("sig");
  const int64_t sequence = fields.number("seq").value_or(-1);
  const ByteView value = fields.bytes("v");
  if (!key || !signature || sequence < 0 || value.empty() || value.size() > kMostBencodedBytes ||
      salt.size() > kMostSaltBytes) {
    return std::nullopt;
  }
  Item item{*key, Bytes(salt), sequence, Bytes(value), *signature};
  if (!is_signed_by(item.key, signed_part(item), item.signature)) return std::nullopt;
  return item;
}

Fields fields_of(const Item& item) {
  Fields fields;
  fields.set("k", item.key.view()).set("sig", item.signature.view());
  fields.set("seq", item.sequence).set("v", item.bencoded);
  if (!item.salt.empty()) fields.set("salt", item.salt);
  return fields;
}

std::optional<ByteView> string_in(const Item& item) {
  const ByteView value = ByteView(item.bencoded).substr(item.bencoded.find(':') + 1);
  return bencode(value) == item.bencoded ? std::optional(value) : std::nullopt;
}

NodeId set_target(Space space, ByteView key) {
  const Digest digest = sha256(Bytes(kSpaceLabels.at(static_cast<size_t>(space))) + Bytes(key));
  return NodeId::from_bytes(digest.view().substr(0, NodeId::kSize));
}

std::vector<Bytes> spellings_of(ByteView word) {
  std::vector<size_t> bounds;
  for (size_t at = 0; at <= word.size() && bounds.size() <= kSpelledLetters; ++at) {
    if (at == word.size() || (word[at] & 0xc0) != 0x80) bounds.push_back(at);
  }
  const Bytes start(word.substr(0, bounds.back()));
  std::vector<Bytes> spellings = {start};
  for (size_t letter = 1; letter < bounds.size(); ++letter) {
    const Bytes shorter = start.substr(0, bounds[letter - 1]) + start.substr(bounds[letter]);
    if (!shorter.empty() && shorter != spellings.back()) spellings.push_back(shorter);
  }
  return spellings;
}

Bytes Member::slot() const {
  const Bytes owner = kind == Kind::word ? "w" : "p" + Bytes(publisher.view());
  return Bytes(sha256(owner + name).view().substr(0, kSlotSize));
}

int64_t Member::expiry(Timestamp now) const {
  return (kind == Kind::word ? now.seconds : issued / 1000) + kRecordLifetime.count();
}

bool Member::is_timely(Timestamp now) const {
  return expiry(now) > now.seconds && issued / 1000 <= now.seconds + kMostSecondsAhead;
}

Bytes Member::encode() const {
  RecordWriter record = unsigned_fields(*this);
  if (kind != Kind::word) record.id(signature);
  return record.finish();
}

void Member::sign(const Signer& signer, const NodeId& target) {
  publisher = signer.public_key();
  signature = signer.sign(signed_part(*this, target));
}

std::optional<Member> parse_member(ByteView encoded, const NodeId& target) {
  try {
    Member member = read_member(encoded);
    // One encoding only, so that nobody can pad or vary what another has signed.
    if (member.encode() != encoded || !belongs_under(member, target)) return std::nullopt;
    return member;
  } catch (const Error&) {
    return std::nullopt;
  }
}

std::optional<std::vector<ByteView>> parse_page(ByteView page) {
  try {
    std::vector<ByteView> members;
    for (RecordReader record(page); !record.at_end();) members.push_back(record.bytes());
    return members;
  } catch (const Error&) {
    return std::nullopt;
  }
}

}  // namespace strew::dht
