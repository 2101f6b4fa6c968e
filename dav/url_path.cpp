#include "dav/url_path.h"

#include <algorithm>

#include "base/text.h"

namespace strew::dav {
namespace {

/// Behind a proxy the scheme is not known, so both default ports count as none.
uint16_t port_of(const Authority& authority) {
  return authority.port == 80 || authority.port == 443 ? 0 : authority.port.value_or(0);
}

}  // namespace

std::optional<UrlPath> UrlPath::named_by(const Request& request, std::string_view reference) {
  Url url = Url::parse(reference);
  const std::optional<Authority>& ours = request.url.authority;
  if (url.authority && ours &&
      (url.authority->host != ours->host || port_of(*url.authority) != port_of(*ours))) {
    return std::nullopt;
  }
  return UrlPath{{std::move(url.names)}};
}

std::string UrlPath::href(bool is_folder) const {
  std::string text;
  for (const Bytes& name : names) text.append("/").append(percent_encode(name));
  return is_folder || names.empty() ? text + "/" : text;
}

}  // namespace strew::dav
