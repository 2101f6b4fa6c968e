#include "overlay/dht/relay.h"

#include <thread>

#include "direct/scene.h"
#include "overlay/dht/line_flow.h"

namespace strew::test {
namespace {

class Relays : public testing::Test {
 protected:
  struct Ends {
    std::unique_ptr<dht::Line> caller;
    std::unique_ptr<dht::Line> host;
  };

  void TearDown() override { relay_.clear(); }

  dht::Status reserve(uint32_t payer) {
    ids_ = {random_id<dht::LineId>(), random_id<dht::LineId>()};
    return relay_.join({node_, ids_.first}, {node_, ids_.second}, to_big_endian(payer));
  }

  Ends connect(uint32_t payer) {
    EXPECT_EQ(reserve(payer), dht::Status::kept);
    Ends ends{homes_.dial(ids_.first, {node_->address()}, [] {}),
              homes_.dial(ids_.second, {node_->address()}, [] {})};
    wait_until([&] { return ends.caller->has_opened() && ends.host->has_opened(); });
    return ends;
  }

  /// Sends until the relay cuts both ends off, and returns how much arrived.
  size_t use_up(uint32_t payer) {
    const Ends ends = connect(payer);
    size_t arrived = 0;
    wait_until([&] {
      const bool is_over = ends.caller->ending() && ends.host->ending();
      ends.host->send(Bytes(ends.host->room(), 'x'));
      arrived += ends.caller->take(SIZE_MAX).size();
      return is_over;
    });
    EXPECT_EQ(ends.caller->ending(), dht::Ending::quota_used);
    EXPECT_EQ(ends.host->ending(), dht::Ending::quota_used);
    return arrived;
  }

  FakeClock clock_;
  dht::Relay relay_{16 * kMiB, clock_};
  const std::shared_ptr<dht::Transport> node_ =
      std::make_shared<dht::Transport>(dht::kThisMachine, nullptr);
  dht::Transport homes_{dht::kThisMachine, nullptr};
  std::pair<dht::LineId, dht::LineId> ids_;
};

TEST_F(Relays, HoldASenderBackUntilItsBytesAreTaken) {
  const Ends ends = connect(1);
  const Bytes all = pattern_of(5 * kMiB - 1000);
  size_t sent = 0;
  const auto send = [&] {
    const ByteView part = ByteView(all).substr(sent, ends.host->room());
    ends.host->send(part);
    sent += part.size();
  };
  wait_until([&] { return send(), sent >= 2 * dht::kLineWindow; });
  std::this_thread::sleep_for(std::chrono::milliseconds(300));
  EXPECT_EQ(ends.host->room(), 0);
  EXPECT_EQ(sent, 2 * dht::kLineWindow);

  Bytes arrived;
  wait_until([&] {
    const bool is_over = ends.caller->ending().has_value();
    send();
    if (sent == all.size()) ends.host->close(dht::Ending::closed);
    arrived += ends.caller->take(SIZE_MAX);
    return is_over;
  });
  EXPECT_TRUE(arrived == all);
  EXPECT_EQ(ends.caller->ending(), dht::Ending::closed);
}

TEST_F(Relays, LeaveEachAddressHalfOfWhatIsLeftOfTheDay) {
  EXPECT_EQ(use_up(1), 8 * kMiB);
  EXPECT_EQ(reserve(1), dht::Status::full);
  EXPECT_EQ(use_up(2), 4 * kMiB);
  clock_.sleep(std::chrono::days(1), {});
  EXPECT_EQ(reserve(1), dht::Status::kept);
}

TEST_F(Relays, LetNoAddressTakeAllPairs) {
  for (int pair = 0; pair < 8; ++pair) EXPECT_EQ(reserve(1), dht::Status::kept);
  EXPECT_EQ(reserve(1), dht::Status::untimely);
  for (uint32_t payer = 2; payer < 26; ++payer) EXPECT_EQ(reserve(payer), dht::Status::kept);
  EXPECT_EQ(reserve(26), dht::Status::untimely);
}

TEST(LineFlows, RefuseBytesPastTheWindowAndCreditForNothing) {
  dht::LineFlow flow;
  const Bytes data = "\1" + Bytes(16 * kKiB, 'x');
  for (size_t sent = 0; sent < dht::kLineWindow; sent += 16 * kKiB) ASSERT_TRUE(flow.receive(data));
  EXPECT_FALSE(flow.receive("\1x"));
  EXPECT_EQ(flow.take(SIZE_MAX).size(), dht::kLineWindow);
  EXPECT_FALSE(flow.receive("\1x"));
  flow.drain({});
  EXPECT_TRUE(flow.receive("\1x"));
  EXPECT_FALSE(flow.receive(Bytes("\2\0\0\0\1", 5)));
}

}  // namespace
}  // namespace strew::test
