#pragma once

#include <gmock/gmock.h>

#include "cloud/open_account.h"
#include "support/common/observers.h"
#include "support/servers/rclone_config.h"
#include "support/servers/servers.h"

// What the tests of this folder share.
namespace strew::test {

/// One server of each kind, started when first needed.
template <typename Kind, auto... kOptions>
Kind& shared() {
  static Kind server(kOptions...);
  return server;
}

inline ApacheServer& apache_with_tls() {
  return shared<ApacheServer, ApacheServer::Options{.tls = true}>();
}

inline ApacheServer& apache_with_digest() {
  return shared<ApacheServer, ApacheServer::Options{.digest = true}>();
}

/// The time of day, which S3 checks, but without the waits between retries.
class HastyClock final : public Clock {
 public:
  Timestamp now() const override { return system_clock().now(); }
  Instant instant() const override { return system_clock().instant(); }
  void sleep(std::chrono::milliseconds /*time*/, const std::stop_token& /*stop*/) override {}
};

inline std::shared_ptr<Account> open(const AccountSpec& spec) {
  static HastyClock clock;
  return open_account(spec, clock);
}

/// Creates the place and its marker.
inline std::shared_ptr<Account> initialised(std::shared_ptr<Account> account) {
  account->create({});
  account->put("marker", "mark", {});
  return account;
}

inline std::vector<std::string> names_in(Account& account, const std::string& folder) {
  std::vector<std::string> names;
  for (const ObjectInfo& object : account.list(folder, {})) names.push_back(object.name);
  std::ranges::sort(names);
  return names;
}

inline Bytes read_range(Account& account, const std::string& name, uint64_t offset, size_t size) {
  Bytes bytes(size, '\0');
  bytes.resize(account.read(name, offset, bytes, {}));
  return bytes;
}

/// Expects that storing, reading, listing and removing `name` in `folder` each fail so.
inline void expect_all_fail(Account& account, const std::string& folder, Fault fault,
                            std::string_view words, const Call& call = {}) {
  const std::string name = folder.empty() ? "object" : folder + "/object";
  Bytes out(10, '\0');
  EXPECT_TRUE(fails_with(fault, words, [&] { account.put(name, "bytes", call); }));
  EXPECT_TRUE(fails_with(fault, words, [&] { account.get(name, 10, call); }));
  EXPECT_TRUE(fails_with(fault, words, [&] { account.read(name, 5000, out, call); }));
  EXPECT_TRUE(fails_with(fault, words, [&] { account.list(folder, call); }));
  EXPECT_TRUE(fails_with(fault, words, [&] { account.remove(name, call); }));
}

/// A place of one kind, as a test's parameter.
struct Place {
  std::string kind;
  AccountSpec (*make)();
};

inline std::string kind_of(const testing::TestParamInfo<Place>& info) { return info.param.kind; }
inline std::ostream& operator<<(std::ostream& out, const Place& place) { return out << place.kind; }

inline const Place kFolder{"folder", [] {
                             static int count = 0;
                             return AccountSpec{"a", shared<Scratch>() / std::to_string(++count)};
                           }};
inline const Place kApache{"apache", [] { return shared<ApacheServer>().account("a"); }};
inline const Place kApacheTls{"apache_tls", [] { return apache_with_tls().account("a"); }};
inline const Place kApacheDigest{"apache_digest", [] { return apache_with_digest().account("a"); }};
inline const Place kNginx{"nginx", [] { return shared<NginxServer>().account("a"); }};
inline const Place kSwift{"swift", [] { return shared<SwiftServer>().account("a"); }};
inline const Place kDovecot{"dovecot", [] { return shared<DovecotServer>().account("a"); }};
inline const Place kDovecotTls{
    "dovecot_tls",
    [] { return shared<DovecotServer, DovecotServer::Security::tls>().account("a"); }};

/// The rclone configuration of this process, with the remote "disk" for a scratch folder and
/// "apache" for a WebDAV server.
RcloneConfig& rclone_config();
inline const Place kRcloneDisk{"rclone_disk", [] { return rclone_config().account("a", "disk"); }};
inline const Place kRcloneDav{"rclone_dav", [] { return rclone_config().account("a", "apache"); }};

}  // namespace strew::test
