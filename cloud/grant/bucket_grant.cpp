#include "cloud/grant/bucket_grant.h"

#include <fmt/format.h>

#include "base/base64.h"
#include "base/text.h"
#include "cloud/address/address_options.h"
#include "cloud/address/read_address.h"
#include "cloud/address/url_text.h"
#include "cloud/complaint.h"
#include "cloud/grant/bucket_policy.h"
#include "cloud/s3/s3_bucket.h"
#include "crypto/hash.h"
#include "crypto/md5.h"

namespace strew {
namespace {

/// Amazon and MinIO take 20 KiB.
constexpr uint64_t kLongestPolicy = 256 * kKiB;
constexpr int kMostPolicyWrites = 5;
constexpr uint64_t kLongestKeyPage = 16 * kMiB;
constexpr size_t kMostKeyPages = 5000;

std::string objects_arn(const Address& shared) {
  const char* partition = shared.region.starts_with("us-gov-")         ? "aws-us-gov"
                          : shared.host.ends_with(".amazonaws.com.cn") ? "aws-cn"
                                                                       : "aws";
  return fmt::format("arn:{}:s3:::{}/*", partition, shared.path.substr(1));
}

/// "read=..." as it stands in an account's address.
std::string read_option(const std::string& read) {
  return format_options({.read = read}).substr(1);
}

class BucketGrant final : public ReadGrant {
 public:
  BucketGrant(const Address& shared, const std::string& secret, ByteView owner, Clock& clock)
      : ReadGrant(clock),
        shared_(shared),
        bucket_(shared, secret, clock, {}),
        resource_(objects_arn(shared)),
        sid_("strew" + sha256(Bytes(owner) + shared.path).hex().substr(0, 16)) {}

  std::string steps_to_make() const override {
    BucketPolicy policy;
    policy.allow_reading("", resource_);
    return fmt::format(
        "Let the key use s3:GetBucketPolicy, s3:PutBucketPolicy and s3:DeleteBucketPolicy on the "
        "bucket {0}, and try again. At Amazon, also turn off BlockPublicPolicy and "
        "RestrictPublicBuckets under Block Public Access, for that bucket and for the account. Or "
        "give the bucket this policy yourself, or add the statement to the one that it has, and "
        "write {1} in place of read=auto: {2}",
        quote(bucket_.name()), read_option(granted().read), printable(policy.text()));
  }

  std::string steps_to_withdraw() const override {
    return fmt::format(
        "To do it by hand, delete the statement with the Sid {} from the policy of the bucket {}.",
        quote(sid_), quote(bucket_.name()));
  }

 private:
  std::optional<Granted> look(const Call& call) override {
    return load(call).has(sid_) ? std::optional(granted()) : std::nullopt;
  }

  Granted create(const Call& call) override {
    edit(call, [&](BucketPolicy& policy) {
      if (policy.has(sid_)) return false;
      policy.allow_reading(sid_, resource_);
      return true;
    });
    return granted();
  }

  bool destroy(const std::string& /*mark*/, const Call& call) override {
    bool was_there = false;
    edit(call, [&](BucketPolicy& policy) {
      if (!policy.has(sid_)) return false;
      policy.remove(sid_);
      was_there = true;
      return true;
    });
    return was_there;
  }

  std::optional<std::string> find_foreign_file(const Call& call) override {
    const std::string prefix = s3_prefix_of(shared_);
    S3Query query = {{"list-type", "2"}, {"prefix", prefix}};
    for (size_t pages = 0; pages < kMostKeyPages; ++pages) {
      const HttpReply reply =
          bucket_.send({.method = "GET", .limit = kLongestKeyPage}, "", query, call);
      const XmlElement page = XmlElement::parse(reply.body);
      if (reply.status != 200 || !page.is("ListBucketResult")) throw bucket_.failure(reply);
      for (const XmlElement& entry : page.children("Contents")) {
        const std::string key = entry.child("Key").text();
        std::string name = key.substr(std::min(prefix.size(), key.size()));
        // A provider's own page makes a folder as an object with no name in it.
        if (!name.empty() && !is_shared_file(name)) return name;
        query["start-after"] = key;
      }
      if (trimmed(page.child("IsTruncated").text()) != "true") return std::nullopt;
      if (!page.child("Contents")) break;
    }
    throw Error(Fault::unreachable, bucket_.server() + " gave a listing that does not end");
  }

  Granted granted() const {
    Address web{.kind = AccountKind::dav,
                .tls = shared_.tls,
                .host = shared_.host,
                .port = shared_.port,
                .path = shared_.path};
    if (shared_.virtual_hosted) {
      web.host.insert(0, bucket_.name() + '.');
      web.path.erase(0, 1 + bucket_.name().size());
    }
    return {format_read_address({web}), sid_};
  }

  /// S3 has no conditional write of a policy, and may show an old one for a while. So this goes on
  /// until `change`, which returns whether it did anything, finds nothing left to do.
  void edit(const Call& call, const std::function<bool(BucketPolicy&)>& change) {
    for (int writes = 0;; ++writes) {
      BucketPolicy policy = load(call);
      if (!change(policy)) return;
      if (writes == kMostPolicyWrites) {
        throw Error(Fault::denied,
                    bucket_.server() + " accepts the bucket's policy, and does not keep it");
      }
      store(policy, call);
      if (writes > 0) clock().sleep(std::chrono::milliseconds(125 << writes), call.stop);
    }
  }

  BucketPolicy load(const Call& call) {
    const HttpReply reply = send({.method = "GET", .limit = kLongestPolicy}, call);
    if (s3_error_code(reply) == "NoSuchBucketPolicy") return {};
    if (!reply.succeeded() || reply.is_web_page()) throw refusal(reply, "read");
    // A server that ignores the query lists the bucket, and would delete it in place of its policy.
    if (reply.body.starts_with('<')) throw no_policies();
    std::optional<BucketPolicy> policy =
        reply.overlong ? std::nullopt : BucketPolicy::parse(reply.body);
    if (policy) return *std::move(policy);
    throw Error(Fault::denied,
                fmt::format("the policy of the bucket {} is malformed or longer than {}, and is "
                            "left as it is",
                            quote(bucket_.name()), format_size(kLongestPolicy)));
  }

  /// A policy must have a statement.
  void store(const BucketPolicy& policy, const Call& call) {
    const std::string text = policy.text();
    const HttpRequest put{.method = "PUT",
                          .headers = {{"content-md5", to_base64(from_hex(md5_hex(text)).value())},
                                      {"content-type", "application/json"}},
                          .body = text};
    const HttpReply reply = send(policy.empty() ? HttpRequest{.method = "DELETE"} : put, call);
    if (reply.succeeded() || s3_error_code(reply) == "NoSuchBucketPolicy") return;
    throw refusal(reply, "change");
  }

  HttpReply send(HttpRequest request, const Call& call) {
    return bucket_.send(std::move(request), "", {{"policy", ""}}, call);
  }

  Error refusal(const HttpReply& reply, std::string_view verb) const {
    const std::string code = s3_error_code(reply);
    if (reply.status == 501 || code == "NotImplemented") return no_policies();
    const std::string message = XmlElement::parse(reply.body).child("Message").text();
    if (mentions_any(message, {"blockpublicpolicy", "block public access"})) {
      return {Fault::denied, fmt::format("Block Public Access at {} forbids a public statement in "
                                         "the policy of the bucket {}",
                                         bucket_.server(), quote(bucket_.name()))};
    }
    if (!bucket_.is_plain_denial(reply) && reply.status != 405 && !mentions_any(code, {"policy"}))
      return bucket_.failure(reply);
    return {Fault::denied, fmt::format("{} refused to {} the policy of the bucket {} (HTTP {}, {})",
                                       bucket_.server(), verb, quote(bucket_.name()), reply.status,
                                       printable((code + ": " + message).substr(0, 300)))};
  }

  Error no_policies() const {
    Address keyed{.kind = AccountKind::s3,
                  .tls = shared_.tls,
                  .user = "READ_KEY_ID",
                  .host = shared_.host,
                  .port = shared_.port,
                  .path = shared_.path,
                  .region = shared_.region,
                  .virtual_hosted = shared_.virtual_hosted};
    const std::string for_prefix = read_option(format_read_address({keyed}));
    keyed.path = "/SECOND_BUCKET";
    return {
        Fault::denied, bucket_.server() + " has no bucket policies",
        fmt::format("Make a key that may only read the prefix {} of the bucket {}, as Backblaze "
                    "B2 allows, and write {} in place of read=auto. Where a key covers a whole "
                    "bucket, as at Cloudflare R2, make a second bucket and a read-only key for "
                    "it, and write shared=SECOND_BUCKET&{}.",
                    quote(s3_prefix_of(shared_)), quote(bucket_.name()), for_prefix,
                    read_option(format_read_address({keyed})))};
  }

  const Address shared_;
  S3Bucket bucket_;
  const std::string resource_;
  const std::string sid_;
};

}  // namespace

std::shared_ptr<ReadGrant> open_bucket_grant(const Address& shared, const std::string& secret,
                                             ByteView owner, Clock& clock) {
  return std::make_shared<BucketGrant>(shared, secret, owner, clock);
}

}  // namespace strew
