#include "web/server.h"

#include <fmt/core.h>

#include "web/api/api.h"
#include "web/page.h"

namespace strew::web {

Server::Server(std::optional<Vault> vault, SiteOptions options)
    : site_(std::move(vault), std::move(options)),
      http_(std::in_place, site_.options().server, std::bind_front(&Server::handle, this),
            site_.options().relay, site_.options().clock),
      address_(http_->address()),
      url_(http_->url()) {
  if (served() == nullptr)
    setup_url_ = page_url() + "#setup=" + site_.sessions().issue_setup_token();
}

std::string Server::page_url() const { return fmt::format("{}{}/", url_, kPageName); }

bool Server::stop() {
  http_.reset();
  if (served() == nullptr) return true;
  if (!served()->jobs.end_within(std::chrono::seconds(2))) return false;
  served()->attendant.reset();
  return true;
}

dav::Response Server::handle(const dav::Request& request) {
  const std::vector<Bytes>& names = request.url.names;
  if (names.size() >= 2 && names[0] == kPageName && names[1] == kApiName) {
    return handle_api(site_, request);
  }
  if (std::optional<dav::Response> page = serve_page(request)) return std::move(*page);
  if (served() != nullptr) return served()->mount.handle(request);
  throw dav::HttpError(503, "there is no vault yet; open the address that `strew serve` printed");
}

}  // namespace strew::web
