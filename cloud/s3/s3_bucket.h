#pragma once

#include "cloud/http/http_client.h"
#include "cloud/http/xml.h"
#include "cloud/s3/s3_signature.h"

namespace strew {

/// The region of an address that names none.
inline constexpr std::string_view kDefaultRegion = "us-east-1";

/// Signed requests to the bucket of an S3 address. Any thread may call it.
class S3Bucket {
 public:
  /// `clock` must outlive it.
  S3Bucket(const Address& address, const std::string& secret, Clock& clock,
           const HttpTimeouts& timeouts, const HttpReach& reach = {});

  /// Aims `request` at `key`, or at the bucket if that is empty. Otherwise as HttpClient::send,
  /// but an error that comes with a 200 is thrown.
  HttpReply send(HttpRequest request, std::string_view key, const S3Query& query, const Call& call);

  /// The error for an unwanted reply. It is never Fault::missing.
  Error failure(const HttpReply& reply) const;

  /// Whether it says only that the key may not do this, and not that something else is wrong.
  bool is_plain_denial(const HttpReply& reply) const;

  const std::string& name() const { return name_; }
  const std::string& region() const { return credentials_.region; }
  std::string server() const { return http_.server(); }

 private:
  /// For what the code alone explains.
  std::optional<Error> failure_by_code(const std::string& code, const std::string& reason) const;

  HttpClient http_;
  Clock& clock_;
  const std::string host_;
  const std::string name_;
  /// What comes before a key in a request's path.
  const std::string base_;
  const S3Credentials credentials_;
  const bool needs_token_;
};

/// The path after the bucket, ending in a slash unless it is empty.
std::string s3_prefix_of(const Address& address);
/// The objects on a page of the listing of the keys under `start`, named without `prefix`, which
/// `start` begins with. Empty if an entry is malformed or was not asked for.
std::optional<std::vector<ObjectInfo>> s3_objects_in(const XmlElement& page,
                                                     std::string_view prefix,
                                                     std::string_view start);
/// The ids of `key` on a page of versions: oldest first, and delete markers last.
std::vector<std::string> s3_versions_in(const XmlElement& page, std::string_view key);

/// Whether the reply is an AccessDenied whose words name no other cause, such as a lock or a cap.
bool s3_only_denies(const HttpReply& reply);

/// Whether the reply blames Object Lock, or a retention rule like it.
bool s3_blames_lock(const HttpReply& reply);

/// Such as "NoSuchKey"; empty if the reply is not an S3 error.
std::string s3_error_code(const HttpReply& reply);

}  // namespace strew
