#pragma once

#include <map>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "support/servers/scripted_server.h"
#include "support/servers/servers.h"

// Replays of what Amazon S3, Nextcloud and ownCloud document, or their source shows.
namespace strew::test {

/// A provider whose state a test reads and changes while it serves.
template <typename State>
class Replay {
 public:
  State state() const {
    const std::scoped_lock lock(mutex_);
    return state_;
  }
  void change(const std::function<void(State&)>& how) {
    const std::scoped_lock lock(mutex_);
    how(state_);
  }

 protected:
  mutable std::mutex mutex_;
  State state_;
};

/// Gets a request first, and answers it or leaves it to the provider.
using Meddler = std::function<std::optional<Reply>(const Request&)>;

struct BucketState {
  std::map<std::string, Bytes> objects;
  /// What each was stored with.
  std::map<std::string, std::string> types;
  /// Empty if there is none.
  std::string policy;
  /// So many anonymous requests are refused whatever the policy says.
  int lag = 0;
  /// For the requests about the policy.
  Meddler meddler;
};

/// One bucket, "pail". Without a signature, a request gets only what the policy allows.
class ReplayedBucket : public Replay<BucketState> {
 public:
  AccountSpec account(const std::string& name, const std::string& options = "?read=auto") const;
  std::string origin() const { return "http://127.0.0.1:" + std::to_string(server_.port()); }
  /// The last resource of each of the policy's statements.
  std::vector<std::string> resources() const;
  /// For a server at another address.
  Reply answer(const Request& request);

 private:
  Reply answer_about_policy(const Request& request);
  Reply listing(const std::string& prefix) const;
  bool allows_anyone(const std::string& action, const std::string& key) const;

  ScriptedServer server_{[this](const Request& request) { return answer(request); }};
};

struct CloudLink {
  std::string path;
  std::string token;
  std::string label;
  std::string expiration;
  int permissions = 1;
};

struct CloudState {
  bool is_owncloud = false;
  /// A new link gets a date. It can be taken off unless it is enforced.
  bool has_default_expiry = false;
  bool enforces_expiry = false;
  /// By their ids.
  std::map<int, CloudLink> links;
  /// For the requests to the share API.
  Meddler meddler;
};

/// The share API and the public links of a server at /cloud, in front of a real WebDAV server.
class ReplayedCloud : public Replay<CloudState> {
 public:
  AccountSpec account(const std::string& name, const std::string& options = "?read=auto") const;
  std::string origin() const { return "http://127.0.0.1:" + std::to_string(server_.port()); }
  /// Where a path among the user's files is kept.
  std::filesystem::path file(const std::string& path) const;

 private:
  Reply answer(const Request& request);
  Reply answer_api(const Request& request, const std::string& rest);
  Reply make_link(const Request& request);
  Reply answer_visitor(const Request& request, const std::string& rest) const;
  std::string describe(int id) const;

  ApacheServer files_;
  const AccountSpec login_ = files_.account("any");
  int last_id_ = 100;
  ScriptedServer server_{[this](const Request& request) { return answer(request); }};
};

/// An answer of the share API.
Reply ocs_reply(int status, const std::string& message, const std::string& data = {});

}  // namespace strew::test
