#include "overlay/sharing/finding/publishers.h"

#include <algorithm>
#include <cctype>

#include "base/text.h"
#include "overlay/sharing/contacts.h"
#include "vault/api/records.h"

namespace strew {
namespace {

Publisher publisher_with(const std::vector<Friend>& friends,
                         const PublisherFingerprint& fingerprint) {
  const auto known = std::ranges::find(friends, fingerprint, [](const Friend& one) {
    return publisher_fingerprint(signing_key_of(one.id));
  });
  return {fingerprint, known == friends.end() ? std::nullopt : std::optional(known->name)};
}

Publisher publisher_named(const Vault& vault, std::string_view who) {
  const std::optional<Friend> known = find_friend(vault, who);
  const std::optional<PublisherFingerprint> fingerprint =
      known ? publisher_fingerprint(signing_key_of(known->id)) : parse_publisher(who);
  if (!fingerprint) {
    throw Error(Fault::invalid, "that names no publisher",
                "Give the fingerprint or the reference that a search shows, an id, or a friend's "
                "name.");
  }
  return publisher_with(list_friends(vault), *fingerprint);
}

}  // namespace

PublisherFingerprint publisher_fingerprint(const PublicKey& signer) {
  return PublisherFingerprint::from_bytes(signer.view().substr(0, PublisherFingerprint::kSize));
}

std::string format_fingerprint(const PublisherFingerprint& publisher) {
  std::string text = publisher.hex();
  for (size_t at = 4; at < text.size(); at += 5) text.insert(at, "-");
  return text;
}

std::optional<PublisherFingerprint> parse_publisher(std::string_view text) {
  if (looks_like_id(text)) return publisher_fingerprint(signing_key_of(parse_id(text)));
  if (looks_like_reference(text)) {
    const Reference reference = parse_reference(text);
    const auto* share = std::get_if<PublicReference>(&reference);
    if (share == nullptr) throw Error(Fault::invalid, "that reference is not of a public share");
    return publisher_fingerprint(share->publisher);
  }
  std::string digits;
  for (const uint8_t each : text) {
    if (std::isxdigit(each) != 0) {
      digits += static_cast<char>(std::tolower(each));
    } else if (each != '-' && std::isspace(each) == 0) {
      return std::nullopt;
    }
  }
  return PublisherFingerprint::parse_hex(digits);
}

std::vector<Publisher> blocked_publishers(const Vault& vault) {
  const std::vector<Friend> friends = list_friends(vault);
  std::vector<Publisher> blocked;
  for (const Bytes& member : members_of(vault, Remembered::blocked)) {
    blocked.push_back(publisher_with(friends, PublisherFingerprint::from_bytes(member)));
  }
  return blocked;
}

Publisher block_publisher(Vault& vault, std::string_view who) {
  Publisher publisher = publisher_named(vault, who);
  if (publisher.fingerprint == publisher_fingerprint(Identity(vault).signer().public_key())) {
    throw Error(Fault::invalid, "that publisher is you", "Unshare what should not be found.");
  }
  remember(vault, Remembered::blocked, publisher.fingerprint.view());
  return publisher;
}

Publisher unblock_publisher(Vault& vault, std::string_view who) {
  Publisher publisher = publisher_named(vault, who);
  const Bytes member(publisher.fingerprint.view());
  if (!std::ranges::binary_search(members_of(vault, Remembered::blocked), member)) {
    throw Error(Fault::missing,
                "the publisher " + format_fingerprint(publisher.fingerprint) + " is not blocked");
  }
  forget(vault, Remembered::blocked, member);
  return publisher;
}

}  // namespace strew
