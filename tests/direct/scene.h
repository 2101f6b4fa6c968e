#pragma once

#include <atomic>
#include <functional>
#include <memory>

#include "overlay/direct/host.h"
#include "overlay/direct/link.h"
#include "support/common/observers.h"
#include "support/common/waiting.h"

namespace strew::test {

inline constexpr std::string_view kClaim = "the id of a share";

/// What TestOffer answers to the request `std::to_string(size)`.
Bytes pattern_of(size_t size);

/// Offers kClaim. Its hooks are set before the first call.
class TestOffer final : public direct::Offer {
 public:
  explicit TestOffer(const Key& secret) : secret_(secret) {}

  Key secret_for(ByteView claim) override;
  std::unique_ptr<direct::Conversation> begin(ByteView claim, const Key& secret) override;

  std::function<void()> before_secret = [] {};
  std::function<void()> before_begin = [] {};
  std::function<void(ByteView, const std::stop_token&)> before_answer = [](auto&&...) {};
  std::function<void()> on_check = [] {};

  std::atomic<int> rings = 0;
  std::atomic<int> begun = 0;
  std::atomic<int> ended = 0;
  std::atomic<int> answered = 0;

 private:
  const Key secret_;
};

/// A full peer on loopback.
std::unique_ptr<dht::Peer> start_node(std::vector<std::string> join = {},
                                      const std::string& listen = "127.0.0.1:0");

/// A node, and an owner who has joined it.
class DirectTest : public testing::Test {
 protected:
  /// One of the owner's, which callers can find.
  struct Device {
    Device(std::unique_ptr<dht::Peer> own_peer, const Signer& signer, direct::Offer& offer);

    std::unique_ptr<dht::Peer> peer;
    direct::Host host;
  };

  std::unique_ptr<Device> start_device(direct::Offer& offer) const;
  direct::LinkOptions options() const;
  static Bytes ask(direct::Link& link, size_t size, const std::stop_token& stop = {});

  const Signer signer_{random_id<Key>()};
  const Key secret_ = random_id<Key>();
  TestOffer offer_{secret_};
  std::unique_ptr<dht::Peer> node_ = start_node();
  const std::string network_ = node_->address();
};

}  // namespace strew::test
