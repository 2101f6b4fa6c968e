#include "cloud/dav/dav_listing.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/text.h"
#include "cloud/address/url_text.h"
#include "cloud/http/xml.h"
#include "cloud/names.h"

namespace strew {
namespace {

[[noreturn]] void reject(std::string_view flaw) {
  throw Error(Fault::unreachable, fmt::format("the listing {}", flaw),
              "Try again later, and check that the address is that of a WebDAV folder.");
}

std::vector<XmlElement> responses_in(ByteView xml) {
  const XmlElement root = XmlElement::parse(xml, "DAV:");
  if (!root.is("multistatus")) reject("is cut short or malformed");
  std::vector<XmlElement> responses = root.children("response");
  if (responses.empty()) reject("is blank");
  return responses;
}

/// The number in a `status` child such as "HTTP/1.1 200 OK", or zero.
uint64_t status_of(const XmlElement& element) {
  const std::string line = element.child("status").text();
  const std::vector<std::string_view> words = split(trimmed(line), ' ');
  return words.size() < 2 ? 0 : parse_decimal(words[1]).value_or(0);
}

/// No element unless the server vouches for the value.
XmlElement property_of(const XmlElement& response, std::string_view name) {
  for (const XmlElement& group : response.children("propstat")) {
    XmlElement value = group.child("prop").child(name);
    if (value && status_of(group) == 200) return value;
  }
  return {};
}

std::optional<uint64_t> number_of(const XmlElement& response, std::string_view name) {
  return parse_decimal(trimmed(property_of(response, name).text()));
}

bool same_name(std::string_view a, std::string_view b) {
  return a == b || ascii_lower(to_nfc(a)) == ascii_lower(to_nfc(b));
}

/// The member of `path` that `href` names, or "" for `path` itself.
std::string member_named(std::string_view href, std::string_view path) {
  if (const size_t scheme = href.find("://"); scheme < href.find('/')) {
    href.remove_prefix(std::min(href.find('/', scheme + 3), href.size()));
  }
  // Some servers leave names unescaped.
  std::string named = percent_decode(href).value_or(std::string(href));
  if (!named.starts_with('/')) named = fmt::format("{}/{}", path, named);
  std::vector<std::string_view> parts = split(named, '/');
  std::erase(parts, ".");
  const std::vector<std::string_view> base = split(path, '/');
  std::string leaf;
  if (parts.size() == base.size() + 1) {
    leaf = parts.back();
    parts.pop_back();
  }
  if (!std::ranges::equal(parts, base, same_name)) {
    reject(fmt::format("of {} names {}, which is not in it", quote(path),
                       quote(named.substr(0, 200))));
  }
  return leaf;
}

}  // namespace

std::vector<DavEntry> read_dav_listing(ByteView xml, std::string_view path) {
  std::vector<DavEntry> entries;
  for (const XmlElement& response : responses_in(xml)) {
    const std::string href(trimmed(response.child("href").text()));
    if (href.empty()) reject("has an entry without a name");
    DavEntry entry{.leaf = member_named(href, path)};
    if (!entry.leaf.empty() && !is_object_name(entry.leaf)) continue;
    const uint64_t status = status_of(response);
    if (status == 404) continue;
    if (status != 0 && status != 200) reject(fmt::format("is incomplete (HTTP {})", status));
    const XmlElement type = property_of(response, "resourcetype");
    entry.is_folder = type.child("collection") || (!type && href.ends_with('/'));
    if (!entry.is_folder) {
      const std::optional<uint64_t> size = number_of(response, "getcontentlength");
      if (!size) reject("gives no size for " + quote(entry.leaf));
      entry.size = *size;
    }
    entries.push_back(std::move(entry));
  }
  return entries;
}

std::optional<uint64_t> read_dav_quota(ByteView xml) {
  // Nextcloud says "no limit" with a negative number, which reads as no answer.
  return number_of(responses_in(xml).front(), "quota-available-bytes");
}

}  // namespace strew
