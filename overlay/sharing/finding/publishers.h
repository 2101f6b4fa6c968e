#pragma once

#include <optional>
#include <string>
#include <vector>

#include "overlay/sharing/identity.h"

// Telling publishers apart, and blocking them. These touch only the home; `Vault::commit` takes a
// change to the other devices.
namespace strew {

/// The start of a publisher's signing key. That alone is verified of whoever signed a posting, and
/// both an id and a public reference hold it.
using PublisherFingerprint = Id<struct PublisherFingerprintTag, 12>;

PublisherFingerprint publisher_fingerprint(const PublicKey& signer);
/// Six groups of four hexadecimal digits, joined by hyphens.
std::string format_fingerprint(const PublisherFingerprint& publisher);
/// Takes a fingerprint, an id or a public reference. Empty if `text` is not meant as any of those;
/// throws Fault::invalid if it is, and is mistyped.
std::optional<PublisherFingerprint> parse_publisher(std::string_view text);

struct Publisher {
  PublisherFingerprint fingerprint;
  std::optional<std::string> friend_name;
};

std::vector<Publisher> blocked_publishers(const Vault& vault);
/// `who` is as for `parse_publisher`, or a friend's name. Blocking again changes nothing.
Publisher block_publisher(Vault& vault, std::string_view who);
/// Throws Fault::missing if they are not blocked.
Publisher unblock_publisher(Vault& vault, std::string_view who);

}  // namespace strew
