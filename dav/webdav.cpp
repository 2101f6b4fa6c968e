#include "dav/webdav.h"

#include <map>

#include "base/text.h"
#include "dav/lock_xml.h"
#include "dav/methods.h"

namespace strew::dav {
namespace {

constexpr std::string_view kAllMethods =
    "OPTIONS, GET, HEAD, PUT, MKCOL, DELETE, COPY, MOVE, PROPFIND, PROPPATCH, LOCK, UNLOCK";

Response handle_options(Drive& /*drive*/, const Request& request) {
  // Clients ask a mount's top folder what they may do anywhere inside it.
  const UrlPath place = UrlPath::of(request);
  const bool leads_to_files = place.names.empty() || place.is_in_files();
  Response response;
  response.headers.add("DAV", "1, 2");
  response.headers.add("MS-Author-Via", "DAV");
  response.headers.add("Allow", leads_to_files ? kAllMethods : allowed_methods(place, {}));
  return response;
}

Response dispatch(Drive& drive, const Request& request) {
  static const std::map<std::string_view, Response (*)(Drive&, const Request&)> kMethods = {
      {"OPTIONS", handle_options},   {"GET", handle_get},
      {"HEAD", handle_get},          {"PUT", handle_put},
      {"MKCOL", handle_mkcol},       {"DELETE", handle_delete},
      {"COPY", handle_copy},         {"MOVE", handle_move},
      {"PROPFIND", handle_propfind}, {"PROPPATCH", handle_proppatch},
      {"LOCK", handle_lock},         {"UNLOCK", handle_unlock}};
  const auto method = kMethods.find(request.method);
  if (method == kMethods.end()) {
    const UrlPath place = UrlPath::of(request);
    throw not_allowed(place, drive.tree().find(place),
                      quote(request.method) + " is not a WebDAV method");
  }
  return method->second(drive, request);
}

}  // namespace

Response handle(Drive& drive, Login& login, const Request& request) {
  login.require(request);
  drive.note_request();
  try {
    return dispatch(drive, request);
  } catch (const Locked& locked) {
    throw refusal_for(locked);
  }
}

}  // namespace strew::dav
