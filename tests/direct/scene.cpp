#include "direct/scene.h"

namespace strew::test {
namespace {

class TestConversation final : public direct::Conversation {
 public:
  explicit TestConversation(TestOffer& offer) : offer_(offer) { ++offer_.begun; }
  ~TestConversation() override { ++offer_.ended; }

  Buffer answer(ByteView request, const std::stop_token& stop) override {
    offer_.before_answer(request, stop);
    ++offer_.answered;
    return Buffer::copy_of(pattern_of(std::stoul(Bytes(request))));
  }
  void check() override { offer_.on_check(); }

 private:
  TestOffer& offer_;
};

}  // namespace

Bytes pattern_of(size_t size) {
  static const Bytes noise = random_bytes(5 * kMiB);
  return noise.substr(size % 1000, size);
}

Key TestOffer::secret_for(ByteView claim) {
  ++rings;
  before_secret();
  if (claim != kClaim) throw Error(Fault::missing, "there is no such share");
  return secret_;
}

std::unique_ptr<direct::Conversation> TestOffer::begin(ByteView claim, const Key& secret) {
  EXPECT_EQ(claim, kClaim);
  EXPECT_TRUE(secret == secret_);
  before_begin();
  return std::make_unique<TestConversation>(*this);
}

std::unique_ptr<dht::Peer> start_node(std::vector<std::string> join, const std::string& listen) {
  return std::make_unique<dht::Peer>(
      dht::PeerOptions{.join = std::move(join), .full = true, .listen = listen});
}

DirectTest::Device::Device(std::unique_ptr<dht::Peer> own_peer, const Signer& signer,
                           direct::Offer& offer)
    : peer(std::move(own_peer)), host(*peer, signer, offer) {
  wait_until([this] { return host.is_present(); });
}

std::unique_ptr<DirectTest::Device> DirectTest::start_device(direct::Offer& offer) const {
  return std::make_unique<Device>(start_node({network_}, ""), signer_, offer);
}

direct::LinkOptions DirectTest::options() const {
  return {signer_.public_key(), Bytes(kClaim), secret_, {}, {network_}};
}

Bytes DirectTest::ask(direct::Link& link, size_t size, const std::stop_token& stop) {
  return Bytes(link.ask(std::to_string(size), size, stop).view());
}

}  // namespace strew::test
