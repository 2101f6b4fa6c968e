#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "base/bytes.h"

namespace strew {

/// The body of a PROPFIND for what `read_dav_listing` needs.
inline constexpr std::string_view kDavListingQuestion =
    R"(<?xml version="1.0" encoding="utf-8"?><propfind xmlns="DAV:">)"
    "<prop><resourcetype/><getcontentlength/></prop></propfind>";
/// The same for `read_dav_quota`.
inline constexpr std::string_view kDavQuotaQuestion =
    R"(<?xml version="1.0" encoding="utf-8"?><propfind xmlns="DAV:">)"
    "<prop><quota-available-bytes/></prop></propfind>";

struct DavEntry {
  std::string leaf;  ///< Empty for the resource that was asked about.
  bool is_folder = false;
  uint64_t size = 0;
};

/// Reads the multistatus answer to a PROPFIND of the decoded `path`: that resource and its
/// members, without those whose names are not object names. It is empty if the resource is not
/// there. Throws Fault::unreachable if anything may have been left out.
std::vector<DavEntry> read_dav_listing(ByteView xml, std::string_view path);

/// The free bytes that a multistatus answer reports (RFC 4331), if it does.
std::optional<uint64_t> read_dav_quota(ByteView xml);

}  // namespace strew
