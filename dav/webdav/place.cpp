#include "dav/webdav/place.h"

#include <algorithm>

#include "base/text.h"

namespace strew::dav {
namespace {

/// Behind a proxy the scheme is not known, so both default ports count as none.
uint16_t port_of(const Authority& authority) {
  return authority.port == 80 || authority.port == 443 ? 0 : authority.port.value_or(0);
}

}  // namespace

std::optional<Place> Place::named_by(const Request& request, std::string_view reference) {
  Url url = Url::parse(reference);
  const std::optional<Authority>& ours = request.url.authority;
  if (url.authority && ours &&
      (url.authority->host != ours->host || port_of(*url.authority) != port_of(*ours))) {
    return std::nullopt;
  }
  return Place{std::move(url.names)};
}

bool Place::is_in_files() const { return !names.empty() && names[0] == kFilesName; }

Path Place::vault_path() const {
  Bytes text;
  for (size_t i = 1; i < names.size(); ++i) text.append("/").append(names[i]);
  return Path::parse(text);
}

std::string Place::href(bool is_folder) const {
  std::string text;
  for (const Bytes& name : names) text.append("/").append(percent_encode(name));
  return is_folder || names.empty() ? text + "/" : text;
}

Place Place::parent() const {
  return names.empty() ? *this : Place{{names.begin(), names.end() - 1}};
}

bool Place::contains(const Place& other) const {
  return std::ranges::mismatch(names, other.names).in1 == names.end();
}

Place Place::composed() const {
  Place place;
  for (const Bytes& name : names) place.names.push_back(to_nfc(name));
  return place;
}

}  // namespace strew::dav
