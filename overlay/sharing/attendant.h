#pragma once

#include <chrono>
#include <condition_variable>
#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <shared_mutex>
#include <thread>

#include "overlay/sharing/announce.h"
#include "overlay/sharing/incoming.h"
#include "vault/courier.h"
#include "vault/share/received.h"

namespace strew {

struct AttendantOptions {
  using Millis = std::chrono::milliseconds;

  /// HOST:PORT of the DHT node. If empty there is one only while the vault has a network.
  std::string listen;
  /// The vault's remembered folders are added.
  ReceiveOptions receive;

  /// Between looks at the home for changes.
  Millis look{500};
  /// Between polls of the mailboxes: when someone looks at what is shared, and when nobody does.
  Millis poll{2000};
  Millis idle_poll{60'000};
  Millis renew_entries{1'800'000};
  Millis renew_everything{86'400'000};
  /// After a failure. It doubles up to `renew_entries`.
  Millis retry{5000};
};

/// Does a long-running process's part in sharing, in the background. It is a full DHT peer, keeps
/// the vault's shares up to date and published, and polls friends' mailboxes. A failure is warned
/// about once, and the work is tried again. Any thread may call it.
class Attendant {
 public:
  /// Returns at once, whatever the network does. Throws if it cannot listen where it is told to.
  /// `vault` and `courier` must outlive it.
  Attendant(Vault& vault, Courier& courier, AttendantOptions options);
  /// Waits for a copy that is under way.
  ~Attendant();
  Attendant(const Attendant&) = delete;
  Attendant& operator=(const Attendant&) = delete;

  /// Where it listens, if it was told where; otherwise empty.
  const std::string& address() const { return options_.listen; }

  /// Someone is about to look at what friends share. Unless the last poll is recent this starts
  /// one, and waits a second at most for it.
  void note_request();
  /// Waits for a recent poll, and throws Fault::unreachable if that failed. Only then can a share
  /// that is not known be called missing.
  void require_current();
  /// The same, for a poll that starts after this call.
  void poll_now();

  /// Runs `work` with the peer of the vault's present networks.
  void use_network(const std::function<void(Network&)>& work);

  /// Throws as ReceivedShare does. The latest few stay open.
  ReceivedShare open(const Ticket& ticket);
  /// Makes the next `open` ask the owner's accounts again.
  void close(const Ticket& ticket);
  /// The shared file or folder itself. It is remembered, to spare a listing the manifests.
  Version top_of(const InboxItem& item);

 private:
  using Steady = std::chrono::steady_clock;
  using Lock = std::unique_lock<std::mutex>;

  // A thread each.
  void keep_publishing(const std::stop_token& stop);
  void keep_polling(const std::stop_token& stop);

  void publish(Renew renew);
  void poll();
  void require_poll(Steady::time_point begun_after);
  std::unique_ptr<Network> make_network() const;
  void follow_networks();
  std::optional<Error> attempt(const std::string& job, const std::function<void()>& work);

  Vault& vault_;
  Courier& courier_;
  AttendantOptions options_;

  /// Held shared while the network is used, and alone to replace it.
  std::shared_mutex network_mutex_;
  std::unique_ptr<Network> network_;

  std::mutex mutex_;
  std::condition_variable_any changed_;
  std::map<std::string, std::string> last_failures_;
  /// A poll that begins after this is wanted.
  Steady::time_point poll_wanted_ = Steady::now();
  /// When the latest poll that has ended began, and ended.
  Steady::time_point polled_ = Steady::time_point::min();
  Steady::time_point poll_ended_ = Steady::time_point::min();
  std::optional<Error> poll_failure_;
  /// The latest last.
  std::deque<std::pair<Ticket, ReceivedShare>> open_;
  std::map<Digest, Version> tops_;

  std::jthread publisher_;
  std::jthread poller_;
};

}  // namespace strew
