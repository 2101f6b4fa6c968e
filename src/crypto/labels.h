#pragma once

#include <string_view>

/// Every label that keys are derived with. They are part of the stored format.
namespace strew::label {

// From the passphrase key.
inline constexpr std::string_view kRootWrap = "strew 1 root wrap";
inline constexpr std::string_view kRecoveryWrap = "strew 1 recovery wrap";  // Or the agreed key.
inline constexpr std::string_view kHomeWrap = "strew 1 home wrap";

// From the root key.
inline constexpr std::string_view kHead = "strew 1 head";
inline constexpr std::string_view kShares = "strew 1 key shares";

// From the vault's seed, which never changes.
inline constexpr std::string_view kChunker = "strew 1 chunker";
inline constexpr std::string_view kFolderId = "strew 1 folder id";

// From the home key.
inline constexpr std::string_view kHomeSeal = "strew 1 home seal";
inline constexpr std::string_view kHomeLookup = "strew 1 home lookup";

}  // namespace strew::label
