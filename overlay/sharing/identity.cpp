#include "overlay/sharing/identity.h"

#include <fmt/format.h>

#include "crypto/agreement.h"
#include "crypto/checked_text.h"
#include "crypto/labels.h"
#include "vault/api/records.h"

namespace strew {
namespace {

constexpr char kCodeVersion = 1;
constexpr std::string_view kIdPrefix = "strew-id-";
constexpr std::string_view kFriendsPrefix = "strew-share-";
constexpr std::string_view kPublicPrefix = "strew-public-";

template <typename... Parts>
std::string format_code(std::string_view prefix, const Parts&... parts) {
  Bytes bytes(1, kCodeVersion);
  (bytes.append(parts.view()), ...);
  return format_checked(prefix, bytes);
}

/// The `size` bytes after the version. `noun` is for messages.
Bytes parse_code(std::string_view prefix, std::string_view text, size_t size,
                 std::string_view noun) {
  const std::optional<Bytes> bytes = parse_checked(prefix, text);
  if (bytes && !bytes->empty() && static_cast<uint8_t>(bytes->front()) > kCodeVersion) {
    throw Error(Fault::newer_format,
                fmt::format("the {} was made by a later version of strew", noun), "Update strew.");
  }
  if (!bytes || bytes->size() != 1 + size || bytes->front() != kCodeVersion) {
    throw Error(Fault::invalid, fmt::format("the {} is mistyped or cut short", noun),
                "Copy it again, whole.");
  }
  return bytes->substr(1);
}

template <typename Result, typename Owner>
Result parse_owned(std::string_view prefix, std::string_view text) {
  const Bytes bytes = parse_code(prefix, text, Owner::kSize + ShareId::kSize, "reference");
  return {Owner::from_bytes(bytes.substr(0, Owner::kSize)),
          ShareId::from_bytes(bytes.substr(Owner::kSize))};
}

}  // namespace

Identity::Identity(const Key& seed)
    : signer_(derive_key(seed, label::kSigning)),
      agreement_secret_(derive_key(seed, label::kAgreement)),
      id_(PersonId::from_bytes(
          Bytes(signer_.public_key().view()).append(agreement_key_of(agreement_secret_).view()))) {}

Identity::Identity(const Vault& vault) : Identity(identity_seed(vault)) {}

Key Identity::pair_secret(const PersonId& other, const PersonId& from, const PersonId& to) const {
  const std::optional<Key> agreed =
      agree(agreement_secret_, AgreementKey::from_bytes(other.view().substr(PublicKey::kSize)));
  if (!agreed) {
    throw Error(Fault::invalid, "the id holds a key that would keep nothing secret",
                NextStep::ask_for_id);
  }
  const Bytes salt = Bytes(label::kPair).append(from.view()).append(to.view());
  return Key::from_bytes(hmac_sha256(salt, agreed->view()).view());
}

PublicKey signing_key_of(const PersonId& person) {
  return PublicKey::from_bytes(person.view().substr(0, PublicKey::kSize));
}

std::string format_id(const PersonId& person) { return format_code(kIdPrefix, person); }

bool looks_like_id(std::string_view text) { return starts_as_checked(kIdPrefix, text); }

PersonId parse_id(std::string_view text) {
  if (!looks_like_id(text)) {
    throw Error(Fault::invalid, fmt::format("that is not an id, which starts with {}", kIdPrefix),
                NextStep::ask_for_id);
  }
  return PersonId::from_bytes(parse_code(kIdPrefix, text, PersonId::kSize, "id"));
}

IdFingerprint fingerprint_of(const PersonId& person) {
  return IdFingerprint::from_bytes(sha256(person.view()).view().substr(0, IdFingerprint::kSize));
}

// Each id has a half of its own. One hash of both would let someone in the middle look for any
// collision, which is far easier than matching a given id.
std::string pair_fingerprint(const PersonId& one, const PersonId& other) {
  constexpr size_t kDigitsOfEach = 16;
  constexpr size_t kGroup = 4;
  const std::string a = fingerprint_of(one).hex().substr(0, kDigitsOfEach);
  const std::string b = fingerprint_of(other).hex().substr(0, kDigitsOfEach);
  const std::string digits = a < b ? a + b : b + a;
  std::string text = digits.substr(0, kGroup);
  for (size_t at = kGroup; at < digits.size(); at += kGroup)
    text += ' ' + digits.substr(at, kGroup);
  return text;
}

std::string format_reference(const Reference& reference) {
  if (const auto* named = std::get_if<FriendsReference>(&reference)) {
    return format_code(kFriendsPrefix, named->owner, named->share);
  }
  if (const auto* named = std::get_if<PublicReference>(&reference)) {
    return format_code(kPublicPrefix, named->publisher, named->share);
  }
  if (const auto* link = std::get_if<WebLink>(&reference)) return format_web_link(*link);
  return format_link(std::get<Ticket>(reference));
}

bool looks_like_reference(std::string_view text) {
  return looks_like_link(text) || looks_like_web_link(text) ||
         starts_as_checked(kFriendsPrefix, text) || starts_as_checked(kPublicPrefix, text);
}

Reference parse_reference(std::string_view text) {
  if (looks_like_link(text)) return parse_link(text);
  if (looks_like_web_link(text)) return parse_web_link(text);
  if (starts_as_checked(kFriendsPrefix, text)) {
    return parse_owned<FriendsReference, IdFingerprint>(kFriendsPrefix, text);
  }
  if (starts_as_checked(kPublicPrefix, text)) {
    return parse_owned<PublicReference, PublicKey>(kPublicPrefix, text);
  }
  throw Error(
      Fault::invalid,
      fmt::format("that is not a share's reference, which starts with https://, strew-link-, "
                  "{} or {}",
                  kFriendsPrefix, kPublicPrefix),
      NextStep::copy_reference);
}

ShareId share_named_by(const Reference& reference) {
  return std::visit(
      []<typename Named>(const Named& named) {
        if constexpr (std::is_same_v<Named, WebLink>) {
          return named.has_password() ? ShareId() : Ticket::decode(named.ticket).share;
        } else {
          return named.share;
        }
      },
      reference);
}

}  // namespace strew
