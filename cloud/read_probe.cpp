#include "cloud/read_probe.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>
#include <utility>

#include "base/text.h"
#include "cloud/address/url_text.h"
#include "cloud/dav/dav_listing.h"
#include "cloud/http/content_type.h"
#include "cloud/names.h"
#include "cloud/open_account.h"
#include "cloud/s3/s3_bucket.h"
#include "cloud/shared_folder.h"
#include "cloud/test_object.h"
#include "cloud/wrap/wrap.h"
#include "crypto/key.h"
#include "encoders/carrier/carrier.h"

namespace strew {
namespace {

namespace fs = std::filesystem;

constexpr size_t kTestRangeStart = 300;

std::string resolved_path(const Address& place) {
  std::error_code ignored;
  if (place.kind != AccountKind::folder) return place.path;
  return fs::weakly_canonical(place.path, ignored);
}

bool contains(const Address& outer, const Address& inner) {
  if (outer.kind != inner.kind || outer.host != inner.host || outer.port != inner.port)
    return false;
  // A WebDAV server may give each login a tree of its own under one path.
  if (outer.kind != AccountKind::s3 && outer.user != inner.user) return false;
  const std::string start = resolved_path(outer);
  return start == "/" || (resolved_path(inner) + '/').starts_with(start + '/');
}

void check_against(const AccountSpec& spec, const AccountSpec& other) {
  const Address account = parse_address(spec.url);
  const Address read = account.auto_read ? Address() : parse_read_address(account.read).place;
  const Address theirs = parse_address(other.url);
  const bool same_login = !read.user.empty() && read.user == theirs.user &&
                          read.host == theirs.host && read.port == theirs.port &&
                          read.kind == AccountKind::s3;
  if (same_login || (!spec.read_secret.empty() && spec.read_secret == other.secret)) {
    throw Error(Fault::invalid,
                fmt::format("the read access of account {} is the write credential of account {}",
                            quote(spec.name), quote(other.name)),
                "Everyone you share with would get it. Make a separate, read-only login.");
  }
  const bool itself = spec.name == other.name;
  const Address shared = shared_place_of(account);
  const bool usual = itself && shared.path == account.path + "/shared";
  const bool twice =
      !itself && theirs.has_read_access() && contains(shared, shared_place_of(theirs));
  if (contains(shared, theirs) || (contains(theirs, shared) && !usual) || twice) {
    throw Error(Fault::invalid,
                fmt::format("the shared folder of account {} overlaps account {}", quote(spec.name),
                            quote(other.name)),
                "Point shared= at a place of its own.");
  }
}

/// The kind of the one file that holds a small object. Empty on a plain account.
std::optional<CarrierKind> carrier_of(const Wrapping& wrapping) {
  return wrapping.is_plain() ? std::nullopt : std::optional(cheapest_carrier(wrapping));
}

/// The object that `file` holds, if any.
Bytes object_in(const Bytes& file, std::optional<CarrierKind> kind) {
  try {
    return kind ? unpack_carrier(*kind, file).bytes : file;
  } catch (const Error&) {
    return {};
  }
}

/// Asks for any path of one server, with no more than a recipient knows.
class Visitor {
 public:
  Visitor(ReadAddress address, std::string secret, Clock& clock, Call call)
      : address_(std::move(address)),
        secret_(std::move(secret)),
        clock_(clock),
        call_(std::move(call)) {}

  /// The same login at the server of `account`.
  Visitor at(const Address& account) const {
    Visitor other = *this;
    other.address_.place.tls = account.tls;
    other.address_.place.port = account.port;
    return other;
  }

  HttpReply send(HttpRequest request, const std::string& path, const S3Query& query = {}) const {
    Address place = address_.place;
    if (place.kind == AccountKind::s3) {
      place.path = path;
      std::string key = s3_prefix_of(place);
      if (!key.empty()) key.pop_back();
      return S3Bucket(place, secret_, clock_, {}).send(std::move(request), key, query, call_);
    }
    request.target =
        percent_encode_path(path) + (address_.query.empty() ? "" : '?' + address_.query);
    return HttpClient(place, place.user.empty() ? std::nullopt : std::optional(secret_), clock_, {})
        .send(request, call_);
  }

  /// What the server shows of `folder`, in each way of asking.
  Bytes listings(const std::string& folder) const {
    if (address_.place.kind != AccountKind::s3) {
      const HttpRequest ask{
          .method = "PROPFIND", .headers = {{"Depth", "1"}}, .body = kDavListingQuestion};
      return body_of(send(ask, folder + '/')) + body_of(send({.method = "GET"}, folder + '/'));
    }
    if (folder.empty()) return {};
    const S3Query query = {{"list-type", "2"},
                           {"prefix", s3_prefix_of({.path = folder}) + "probe-"}};
    return body_of(send({.method = "GET"}, folder.substr(0, folder.find('/', 1)), query));
  }

  Bytes read(const std::string& folder, std::string_view name) const {
    if (folder.empty() && address_.place.kind == AccountKind::s3) return {};
    return body_of(
        send({.method = "GET", .limit = kLargestCarrierFile}, fmt::format("{}/{}", folder, name)));
  }

 private:
  static Bytes body_of(const HttpReply& reply) { return reply.succeeded() ? reply.body : Bytes(); }

  ReadAddress address_;
  std::string secret_;
  Clock& clock_;
  Call call_;
};

[[noreturn]] void refuse_power(std::string_view power) {
  throw Error(Fault::invalid, fmt::format("its read access {}", power),
              "Everyone you share with could do so. Limit it to reading the shared/ folder, or "
              "give that folder a bucket or place of its own with shared=.");
}

void check_others_can_read(Account& reader, const TestObject& object, const Call& call) {
  const std::string next_step =
      "Check that read= leads to the account's shared/ folder, that its secret is right, and "
      "that the server may read the files there.";
  const std::string failed = "its read access cannot read a test object in shared/";
  Bytes range(TestObject::kSize - kTestRangeStart, '\0');
  try {
    range.resize(reader.read(object.name, kTestRangeStart, range, call));
    if (range == object.bytes.substr(kTestRangeStart) &&
        reader.get(object.name, TestObject::kSize, call) == object.bytes) {
      return;
    }
  } catch (const Error& error) {
    if (error.fault() == Fault::missing)
      throw Error(Fault::denied, failed + ": the server refuses it, or does not have it",
                  next_step);
    throw Error(error.fault(), failed + ": " + error.what(), next_step);
  }
  throw Error(Fault::corrupt, failed + ": it returned other bytes", next_step);
}

void await_reading(Account& reader, const TestObject& object, std::chrono::milliseconds patience,
                   Clock& clock, const Call& call) {
  for (std::chrono::milliseconds pause(250);; patience -= pause, pause *= 2) {
    try {
      return check_others_can_read(reader, object, call);
    } catch (const Error& error) {
      if (error.fault() != Fault::denied || pause > patience) throw;
    }
    clock.sleep(pause, call.stop);
  }
}

/// `folder` is where the visitor may find `owner`, which holds `stored`.
void check_no_writing(const Visitor& visitor, const std::string& folder, Account& owner,
                      const TestObject& stored, const Call& call) {
  const TestObject fresh(owner, stored.kind, call);
  const Bytes body = fresh.file();
  for (const TestObject* target : {&fresh, &stored}) {
    visitor.send({.method = "PUT", .body = body}, folder + '/' + target->file_name());
    if (target->found() == fresh.bytes) refuse_power("can write");
  }
  visitor.send({.method = "DELETE"}, folder + '/' + stored.file_name());
  if (!stored.found()) refuse_power("can delete");
}

/// Where a server that shows the shared folder at `shown` would show the account, if it did.
std::set<std::string> likely_paths(const Address& account, const std::string& shown) {
  std::set<std::string> paths = {parent_of(shown)};
  std::string root = shared_place_of(account).path;
  for (std::string front = shown;; front = parent_of(front), root = parent_of(root)) {
    if (account.path.starts_with(root + '/'))
      paths.insert(front + account.path.substr(root.size()));
    if (front.empty() || root.empty()) return paths;
  }
}

void check_no_looking(const Visitor& visitor, const std::string& folder, const TestObject& secret) {
  if (object_in(visitor.read(folder, secret.file_name()), secret.kind) == secret.bytes)
    refuse_power("can read outside shared/");
  if (visitor.listings(folder).find(secret.name) != Bytes::npos)
    refuse_power("can list outside shared/");
}

/// The web server runs as another user, and must pass through the account's own folder. All else
/// in there stays closed to it.
void allow_passage(const Address& account) {
  if (account.kind != AccountKind::folder || !contains(account, shared_place_of(account))) return;
  std::error_code ignored;
  fs::permissions(account.path, fs::perms::group_exec | fs::perms::others_exec,
                  fs::perm_options::add, ignored);
}

bool shows_marker(const Visitor& visitor, const Address& account) {
  std::vector<std::optional<CarrierKind>> kinds = {std::nullopt};
  if (!account.wrapping.is_plain()) kinds.assign(kCarrierKinds.begin(), kCarrierKinds.end());
  return std::ranges::any_of(kinds, [&](std::optional<CarrierKind> kind) {
    return object_in(visitor.read(account.path, TestObject::file_name_of(kMarkerName, kind)), kind)
        .starts_with("strew");
  });
}

/// The name of any object there. An owner who cannot list has an outage of their own.
std::optional<std::string> any_object_in(Account& shared, const Call& call) {
  try {
    for (const ObjectInfo& object : shared.list("", call)) {
      // A reader takes a page for a portal's login form.
      if (object.size > 0 && !object.name.ends_with(kPageEnding)) return object.name;
    }
  } catch (const Error& error) {
    if (error.fault() == Fault::cancelled) throw;
  }
  return std::nullopt;
}

/// What stands in the way of reading a byte of it.
std::optional<Error> obstacle_to_reading(Account& account, const std::string& name,
                                         const Call& call) {
  try {
    char byte = 0;
    account.read(name, 0, {&byte, 1}, call);
    return std::nullopt;
  } catch (const Error& error) {
    return error;
  }
}

/// Returns whether it could. An owner who cannot write has an outage of their own.
bool try_to_store(Account& shared, const TestObject& object, const Call& call) {
  try {
    shared.create(call);
    object.store();
    return true;
  } catch (const Error& error) {
    if (error.fault() == Fault::cancelled) throw;
    return false;
  }
}

}  // namespace

void try_read_access(const AccountSpec& spec, ReadTrial trial, Clock& clock, const Call& call) {
  const Address address = parse_address(spec.url);
  if (address.read.empty()) return;
  const ReadAddress read = read_address_of(address);
  if (read.place.kind == AccountKind::folder) return;
  const std::shared_ptr<Account> server = open_read_access(read, spec.read_secret, {}, clock);
  const std::shared_ptr<Account> shared = open_shared_folder(spec, clock);
  std::optional<std::string> name = any_object_in(*shared, call);
  std::optional<TestObject> test;
  if (!name && trial == ReadTrial::may_write &&
      try_to_store(*shared, test.emplace(*shared, std::nullopt, call), call)) {
    name = test->name;
  }
  const std::optional<Error> obstacle =
      name
          ? obstacle_to_reading(*with_wrapping_for_recipient(server, address.wrapping), *name, call)
          : obstacle_to_reading(*server, "probe-" + to_hex(random_bytes(16)), call);
  if (!obstacle) return;
  // A bucket says "denied" of what is not there, and a share may have ended since the listing.
  const bool has_answered =
      obstacle->fault() == Fault::missing || obstacle->fault() == Fault::denied;
  if (has_answered && (!name || obstacle_to_reading(*shared, *name, call))) return;
  throw Error(*obstacle);
}

void check_read_options(const std::vector<AccountSpec>& accounts) {
  for (const AccountSpec& spec : accounts) {
    if (!parse_address(spec.url).has_read_access()) continue;
    for (const AccountSpec& other : accounts) check_against(spec, other);
  }
}

void probe_read_access(const AccountSpec& spec, Account& account,
                       const std::vector<AccountSpec>& vault, Clock& clock, const Call& call,
                       std::chrono::milliseconds patience) {
  const Address address = parse_address(spec.url);
  if (address.read.empty()) return;
  check_read_options(vault);
  // Without covers, the name of a test object's file is known.
  const std::optional<CarrierKind> kind = carrier_of(address.wrapping);
  Wrapping wrapping = address.wrapping;
  if (!std::exchange(wrapping.cover, {}).empty()) wrapping.accepts = {kind.value()};
  const AccountSpec uncovered = rewrapped(spec, wrapping);
  const std::shared_ptr<Account> shared = open_shared_folder(uncovered, clock);
  shared->create(call);
  allow_passage(address);
  const TestObject inside(*shared, kind, call);
  inside.store();
  const ReadAddress read = read_address_of(address);
  if (read.place.kind == AccountKind::folder) return;

  await_reading(*with_wrapping(open_read_access(read, spec.read_secret, {}, clock), wrapping),
                inside, patience, clock, call);
  const Visitor visitor(read, spec.read_secret, clock, call);
  check_no_writing(visitor, read.place.path, *shared, inside, call);

  const std::shared_ptr<Account> reopened =
      wrapping == address.wrapping ? nullptr : open_account(uncovered, clock);
  Account& owner = reopened ? *reopened : account;
  const TestObject outside(owner, kind, call);
  outside.store();
  for (const std::string& path : likely_paths(address, read.place.path)) {
    check_no_looking(visitor, path, outside);
  }
  if (read.place.host == address.host) {
    check_no_looking(visitor.at(address), address.path, outside);
    check_no_writing(visitor.at(address), address.path, owner, outside, call);
    check_no_writing(visitor.at(address), shared_place_of(address).path, *shared, inside, call);
  }
  for (const AccountSpec& other : vault) {
    const Address place = parse_address(other.url);
    if (other.name == spec.name || authority_of(place) != authority_of(read.place)) continue;
    if (shows_marker(visitor, place)) {
      refuse_power("can read the account " + quote(other.name));
    }
  }
}

}  // namespace strew
