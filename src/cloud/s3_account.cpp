#include "cloud/s3_account.h"

#include <fmt/core.h>

#include <set>

#include "base/text.h"
#include "cloud/http_account.h"
#include "cloud/names.h"
#include "cloud/s3_bucket.h"
#include "cloud/url_text.h"
#include "cloud/xml.h"

namespace strew {
namespace {

constexpr uint64_t kLongestPage = 16 * kMiB;
constexpr size_t kMostPages = 20'000;

/// The path after the bucket, ending in a slash unless it is empty.
std::string prefix_of(const Address& address) {
  const size_t slash = address.path.find('/', 1);
  return slash == std::string::npos ? "" : address.path.substr(slash + 1) + '/';
}

/// One kind of listing: its root element, and the fields of a page that lead to the next.
struct Paging {
  std::string_view root;
  std::map<std::string, std::string> parameter_by_field;
};

class S3Account final : public HttpAccount {
 public:
  S3Account(const Address& address, const std::string& secret, Clock& clock,
            const HttpTimeouts& timeouts)
      : bucket_(address, secret, clock, timeouts), prefix_(prefix_of(address)) {}

  void create(const Call& call) override {
    // A key that may use a bucket often may not create one, so look first.
    const HttpReply look =
        ask_bucket({{"list-type", "2"}, {"max-keys", "1"}, {"prefix", prefix_}}, call);
    if (s3_error_code(look) != "NoSuchBucket") {
      page_of(look, "ListBucketResult");
      return;
    }
    std::string settings;
    if (bucket_.region() != kDefaultRegion) {
      settings = fmt::format(
          R"(<CreateBucketConfiguration xmlns="http://s3.amazonaws.com/doc/2006-03-01/">)"
          "<LocationConstraint>{}</LocationConstraint></CreateBucketConfiguration>",
          bucket_.region());
    }
    const HttpReply reply = bucket_.send({.method = "PUT", .body = settings}, "", {}, call);
    if (s3_error_code(reply) != "BucketAlreadyOwnedByYou") require_done(reply);
  }

  void put(const std::string& name, ByteView bytes, const Call& call) override {
    const HttpReply reply = bucket_.send(
        {.method = "PUT", .headers = {{"content-type", "application/octet-stream"}}, .body = bytes},
        key_of(name), {}, call);
    require_done(reply);
    if (reply.header("etag").empty()) throw failure(reply);
  }

  std::vector<ObjectInfo> list(const std::string& folder, const Call& call) override {
    const std::string start = folder.empty() ? prefix_ : key_of(folder) + '/';
    const S3Query query = {{"list-type", "2"}, {"prefix", start}};
    const Paging paging{"ListBucketResult", {{"NextContinuationToken", "continuation-token"}}};
    std::vector<ObjectInfo> objects;
    read_pages(ask_bucket(query, call), query, paging, call, [&](const XmlElement& page) {
      for (const XmlElement& entry : page.children("Contents")) {
        const std::string key = entry.child("Key").text();
        const std::optional<uint64_t> size = parse_decimal(trimmed(entry.child("Size").text()));
        if (!size || key.empty() || !key.starts_with(start)) throw bad_listing("has a bad entry");
        std::string name = key.substr(prefix_.size());
        if (is_object_name(name)) objects.push_back({std::move(name), *size});
      }
    });
    return objects;
  }

  void remove(const std::string& name, const Call& call) override {
    const std::string key = key_of(name);
    if (!is_key_part(name)) {
      remove_version(key, {}, call);
      return;
    }
    const std::optional<std::vector<std::string>> versions = versions_of(key, call);
    // "null" is the one version of an object that was stored without versioning.
    if (versions && !versions->empty() && *versions != std::vector<std::string>{"null"}) {
      for (const std::string& id : *versions) remove_version(key, {{"versionId", id}}, call);
      return;
    }
    const HttpReply reply = remove_version(key, {}, call);
    if (!versions && reply.header("x-amz-delete-marker") == "true") {
      throw Error(Fault::denied,
                  fmt::format("{} keeps old versions of {} and will not list them",
                              bucket_.server(), quote(key)),
                  "Delete them there, and let this key list and delete versions.");
    }
  }

  std::optional<uint64_t> free_bytes(const Call& /*call*/) override { return std::nullopt; }

 private:
  HttpReply fetch(const std::string& name, HttpRequest request, const Call& call) override {
    HttpReply reply = bucket_.send(std::move(request), key_of(name), {}, call);
    if (reply.status == 404 && s3_error_code(reply) == "NoSuchKey") throw missing_object(name);
    return reply;
  }

  Error failure(const HttpReply& reply) const override { return bucket_.failure(reply); }

  std::string key_of(const std::string& name) const {
    check_object_name(name);
    return prefix_ + name;
  }

  /// A 200 may carry an error, or a login page.
  void require_done(const HttpReply& reply) const {
    if (!reply.succeeded() || !trimmed(reply.body).empty()) throw failure(reply);
  }

  Error bad_listing(std::string_view flaw) const {
    return {Fault::unreachable, fmt::format("the listing from {} {}", bucket_.server(), flaw),
            "Try again later, and check that the address is that of an S3 service."};
  }

  HttpReply ask_bucket(const S3Query& query, const Call& call) {
    return bucket_.send({.method = "GET", .limit = kLongestPage}, "", query, call);
  }

  XmlElement page_of(const HttpReply& reply, std::string_view root) const {
    XmlElement page = XmlElement::parse(reply.body);
    if (reply.status == 200 && !reply.overlong && page.is(root)) return page;
    if (reply.status != 200 || reply.is_web_page() || page.is("Error")) throw failure(reply);
    throw bad_listing("is cut short or malformed");
  }

  /// Hands `take` the page in `reply`, which answered `query`, and then each that follows.
  template <typename Take>
  void read_pages(HttpReply reply, S3Query query, const Paging& paging, const Call& call,
                  Take take) {
    std::set<S3Query> asked;
    while (asked.size() < kMostPages) {
      const XmlElement page = page_of(reply, paging.root);
      take(page);
      const std::string truncated = ascii_lower(trimmed(page.child("IsTruncated").text()));
      if (truncated == "false") return;
      for (const auto& [field, parameter] : paging.parameter_by_field) {
        query[parameter] = page.child(field).text();
        if (query[parameter].empty()) throw bad_listing("is incomplete and has no next page");
      }
      if (!asked.insert(query).second) break;
      reply = ask_bucket(query, call);
    }
    throw bad_listing("does not end");
  }

  /// Their ids, with delete markers last so that a failure midway brings nothing back.
  /// Empty if the service has no versions or will not list them.
  std::optional<std::vector<std::string>> versions_of(const std::string& key, const Call& call) {
    const S3Query query = {{"versions", ""}, {"prefix", key}};
    const HttpReply reply = ask_bucket(query, call);
    const std::string code = s3_error_code(reply);
    if (reply.status == 501 || code == "NotImplemented" || code == "AccessDenied" ||
        XmlElement::parse(reply.body).is("ListBucketResult")) {
      return std::nullopt;
    }
    const Paging paging{
        "ListVersionsResult",
        {{"NextKeyMarker", "key-marker"}, {"NextVersionIdMarker", "version-id-marker"}}};
    std::vector<std::string> ids;
    std::vector<std::string> markers;
    read_pages(reply, query, paging, call, [&](const XmlElement& page) {
      collect_ids(page.children("Version"), key, ids);
      collect_ids(page.children("DeleteMarker"), key, markers);
    });
    ids.insert(ids.end(), markers.begin(), markers.end());
    return ids;
  }

  static void collect_ids(const std::vector<XmlElement>& entries, const std::string& key,
                          std::vector<std::string>& ids) {
    for (const XmlElement& entry : entries) {
      if (entry.child("Key").text() != key) continue;
      const std::string id = entry.child("VersionId").text();
      ids.push_back(id.empty() ? "null" : id);
    }
  }

  HttpReply remove_version(const std::string& key, const S3Query& version, const Call& call) {
    HttpReply reply = bucket_.send({.method = "DELETE"}, key, version, call);
    const std::string code = s3_error_code(reply);
    if (code != "NoSuchKey" && code != "NoSuchVersion") require_done(reply);
    return reply;
  }

  S3Bucket bucket_;
  const std::string prefix_;
};

}  // namespace

std::shared_ptr<Account> open_s3_account(const Address& address, const std::string& secret,
                                         Clock& clock, const HttpTimeouts& timeouts) {
  return std::make_shared<S3Account>(address, secret, clock, timeouts);
}

}  // namespace strew
