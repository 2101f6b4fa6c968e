#include <algorithm>

#include "base/text.h"
#include "dav/lock_xml.h"
#include "dav/methods.h"
#include "dav/xml.h"
#include "http/syntax.h"
#include "vault/api/streams.h"

namespace strew::dav {
namespace {

/// The first time in the Timeout field that is understood, within the server's limit.
std::chrono::seconds lock_time(const Request& request) {
  const std::string field = request.headers.find("Timeout").value_or("");
  for (std::string_view item : split_list(field, ',')) {
    if (same_word(item, "Infinite")) break;
    if (const auto seconds = skip(item, "Second-") ? parse_number(item) : std::nullopt) {
      return std::chrono::seconds(std::clamp<uint64_t>(*seconds, 1, kLongestLock.count()));
    }
  }
  return kLongestLock;
}

WriteLock parse_lock(const Request& request, ByteView body) {
  const XmlNode info = parse_xml(body, "lockinfo");
  const XmlNode* scope = info.find_dav("lockscope");
  const XmlNode* type = info.find_dav("locktype");
  if (scope == nullptr || type == nullptr || type->find_dav("write") == nullptr ||
      (scope->find_dav("exclusive") == nullptr) == (scope->find_dav("shared") == nullptr)) {
    throw HttpError(400, "a lock must be a write lock, and either exclusive or shared");
  }
  const Reach reach = reach_of(request);
  if (reach == Reach::members) throw HttpError(400, "for a lock, Depth must be 0 or infinity");

  WriteLock lock{.exclusive = scope->find_dav("shared") == nullptr,
                 .deep = reach == Reach::infinity};
  if (const XmlNode* owner = info.find_dav("owner")) lock.owner = owner->to_fragment();
  if (lock.owner.size() > kMaxLockOwnerSize) {
    throw HttpError(413, "the lock's owner is longer than " + format_size(kMaxLockOwnerSize));
  }
  return lock;
}

Response lock_response(Drive& drive, int status, const WriteLock& lock) {
  const std::string discovery =
      "<D:lockdiscovery>" + describe_lock(drive.locks(), lock) + "</D:lockdiscovery>";
  return xml_response(status, dav_document("prop", discovery));
}

Response refresh_lock(Drive& drive, const Request& request, const UrlPath& place) {
  if (!request.headers.find("If")) throw HttpError(400, "a LOCK needs a body or an If field");
  const LockTokens tokens = check_preconditions(drive, request, drive.tree().find(place));
  const std::optional<WriteLock> lock = drive.locks().refresh(place, tokens, lock_time(request));
  if (!lock) throw failed_condition(412, "lock-token-matches-request-uri");
  return lock_response(drive, 200, *lock);
}

/// Stores an empty file at `place`, unless another process or device has just stored one.
void reserve_name(Drive& drive, const UrlPath& place) {
  const auto refuse_replacing = [](const std::optional<Entry>& entry) {
    if (entry) throw HttpError(409, "the file has just been created by someone else");
  };
  DriveUpload(drive).finish(place.vault_path(),
                            {.placeholder = true, .precondition = refuse_replacing});
}

}  // namespace

Response handle_lock(Drive& drive, const Request& request) {
  const UrlPath place = UrlPath::of(request);
  const Bytes body = request.read_body(kMaxXmlSize);
  if (body.empty()) return refresh_lock(drive, request, place);
  require_changeable(drive, place, false);
  WriteLock lock = parse_lock(request, body);

  std::optional<Claims::Claim> claim(std::in_place, drive.claims(),
                                     std::initializer_list<DrivePath>{place});
  const std::optional<DriveEntry> current = drive.tree().find(place);
  const LockTokens tokens = check_preconditions(drive, request, current);
  if (!current) require_creatable(drive, place, tokens);
  lock.path = {place.names};
  lock.is_folder = current && current->is_folder();
  try {
    lock = drive.locks().grant(lock, lock_time(request));
  } catch (const Locked& locked) {
    if (locked.reason() != Locked::Reason::excludes_from_below) throw;
    throw refusal_for_member(locked.lock(), lock);
  }
  if (!current) {
    try {
      reserve_name(drive, place);
      claim.reset();
      drive.end_edit();
    } catch (const std::exception&) {
      drive.locks().release(place, lock.token);
      throw;
    }
  }
  Response response = lock_response(drive, current ? 200 : 201, lock);
  response.headers.add("Lock-Token", "<" + lock.token + ">");
  return response;
}

Response handle_unlock(Drive& drive, const Request& request) {
  const UrlPath place = UrlPath::of(request);
  std::string token = request.headers.find("Lock-Token").value_or("");
  if (token.empty()) throw HttpError(400, "the Lock-Token field is absent");
  if (token.starts_with('<') && token.ends_with('>')) token = token.substr(1, token.size() - 2);
  check_preconditions(drive, request, drive.tree().find(place));
  if (!drive.locks().release(place, token)) {
    throw failed_condition(409, "lock-token-matches-request-uri");
  }
  return {.status = 204};
}

}  // namespace strew::dav
