#include "dav/webdav/drive.h"

#include <map>

#include "base/text.h"
#include "http/conditions.h"
#include "http/syntax.h"
#include "dav/webdav/if_header.h"
#include "dav/webdav/methods.h"

namespace strew::dav {
namespace {

constexpr std::string_view kAllMethods =
    "OPTIONS, GET, HEAD, PUT, MKCOL, DELETE, COPY, MOVE, PROPFIND, PROPPATCH, LOCK, UNLOCK";

std::string_view allowed_methods(const Place& place, const std::optional<Resource>& resource) {
  if (!place.is_in_files()) return "OPTIONS, GET, HEAD, COPY, PROPFIND";
  if (!resource) return "OPTIONS, PUT, MKCOL, LOCK";
  if (resource->is_folder()) {
    return "OPTIONS, GET, HEAD, DELETE, COPY, MOVE, PROPFIND, PROPPATCH, LOCK, UNLOCK";
  }
  return "OPTIONS, GET, HEAD, PUT, DELETE, COPY, MOVE, PROPFIND, PROPPATCH, LOCK, UNLOCK";
}

Response handle_options(Drive& /*drive*/, const Request& request) {
  // Clients ask a mount's top folder what they may do anywhere inside it.
  const Place place = Place::of(request);
  const bool leads_to_files = place.names.empty() || place.is_in_files();
  Response response;
  response.headers.add("DAV", "1, 2");
  response.headers.add("MS-Author-Via", "DAV");
  response.headers.add("Allow", leads_to_files ? kAllMethods : allowed_methods(place, {}));
  return response;
}

}  // namespace

Drive::Drive(Vault& served, Courier& its_courier, Clock& clock, Acknowledge when,
             Attendant* attendant)
    : vault(served),
      courier(its_courier),
      acknowledge(when),
      tree(served, its_courier, attendant, clock.now()),
      locks(clock),
      space(served) {}

Response Drive::handle(const Request& request) {
  static const std::map<std::string_view, Response (*)(Drive&, const Request&)> kMethods = {
      {"OPTIONS", handle_options},   {"GET", handle_get},
      {"HEAD", handle_get},          {"PUT", handle_put},
      {"MKCOL", handle_mkcol},       {"DELETE", handle_delete},
      {"COPY", handle_copy},         {"MOVE", handle_move},
      {"PROPFIND", handle_propfind}, {"PROPPATCH", handle_proppatch},
      {"LOCK", handle_lock},         {"UNLOCK", handle_unlock}};
  const auto method = kMethods.find(request.method);
  if (method == kMethods.end()) {
    const Place place = Place::of(request);
    throw not_allowed(place, tree.find(place), quote(request.method) + " is not a WebDAV method");
  }
  return method->second(*this, request);
}

Tokens Drive::check_preconditions(const Request& request,
                                  const std::optional<Resource>& current) const {
  const IfHeader field(request);
  field.check(tree, locks);
  check_conditions(request, validators_of(current));
  return field.tokens();
}

void Drive::require_changeable(const Place& place, bool needs_name) const {
  if (!place.is_in_files() || (needs_name && place.names.size() == 1)) {
    throw HttpError(403, "only what is inside /files/ can be changed");
  }
  vault.require_writable();
  if (acknowledge == Acknowledge::in_the_accounts) courier.require_current();
}

void Drive::require_creatable(const Place& place, const Tokens& tokens) const {
  const Place folder = place.parent();
  if (!tree.get(folder, 409).is_folder()) {
    throw HttpError(409, folder.href(false) + " is not a folder");
  }
  locks.require(folder, tokens);
  locks.require(place, tokens);
}

void Drive::settle() const {
  courier.note_change();
  if (acknowledge == Acknowledge::in_the_home) return;
  try {
    vault.commit();
  } catch (const Error& error) {
    if (error.fault() == Fault::full) throw;
    rethrow_as_outage();
  }
}

Reach reach_of(const Request& request) {
  const std::string depth = to_lower(request.headers.find("Depth").value_or("infinity"));
  if (depth == "0") return Reach::self;
  if (depth == "1") return Reach::members;
  if (depth == "infinity") return Reach::infinity;
  throw HttpError(400, "Depth must be 0, 1 or infinity");
}

HttpError not_allowed(const Place& place, const std::optional<Resource>& resource,
                      const std::string& cause) {
  return HttpError(405, cause).with_field("Allow", allowed_methods(place, resource));
}

void rethrow_as_outage() {
  const Error error = current_error();
  throw Error(Fault::unreachable, error.what(), error.next_step())
      .with_retry_after(error.retry_after());
}

}  // namespace strew::dav
