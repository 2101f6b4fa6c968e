#include <future>
#include <thread>

#include "direct/scene.h"

namespace strew::test {
namespace {

using namespace std::chrono_literals;
using Links = DirectTest;

TEST_F(Links, CarryAnswersOfEverySizeOverOneConnection) {
  const auto device = start_device(offer_);
  RecordingReporter reporter;
  direct::LinkOptions told = options();
  told.reporter = &reporter;
  direct::Link link(told);
  EXPECT_FALSE(link.route());
  for (const size_t size : {0UL, 1UL, 65'535UL, 65'536UL, 65'537UL, direct::kMostAnswerBytes}) {
    EXPECT_TRUE(ask(link, size) == pattern_of(size)) << size;
  }
  const Bytes longest = "7" + Bytes(direct::kMostRequestBytes - 1, ' ');
  EXPECT_EQ(link.ask(longest, 7).view(), pattern_of(7));
  EXPECT_TRUE(fails_with(Fault::invalid, "too long", [&] { link.ask(longest + ' ', 7); }));
  EXPECT_EQ(offer_.begun, 1);
  EXPECT_EQ(link.route(), direct::Route::tcp);
  EXPECT_EQ(reporter.notices(), "Connected to the owner directly, over TCP.\n");
  EXPECT_FALSE(device->host.trouble());
}

TEST_F(Links, WorkOnSeveralRequestsAtOnceAndQueueTheRest) {
  std::atomic<int> entered = 0;
  offer_.before_answer = [&](ByteView, const std::stop_token&) {
    ++entered;
    wait_until([&] { return entered >= 4; });
  };
  const auto device = start_device(offer_);
  direct::Link link(options());
  std::vector<std::future<bool>> askers;
  for (size_t size = kMiB; size < kMiB + 40; ++size) {
    askers.push_back(std::async([&link, size] { return ask(link, size) == pattern_of(size); }));
  }
  for (std::future<bool>& asker : askers) EXPECT_TRUE(asker.get());
  EXPECT_EQ(offer_.begun, 1);
}

TEST_F(Links, PassOnTheHostsErrorsAndCloseAfterARefusal) {
  offer_.before_answer = [](ByteView request, const std::stop_token&) {
    if (request == "1") throw Error(Fault::unreachable, "account \x1b[2J is away");
    if (request == "2") throw Error(Fault::denied, "that is not in the share");
  };
  const auto device = start_device(offer_);
  direct::Link link(options());
  EXPECT_TRUE(fails_with(Fault::unreachable, "account \\x1b[2J is away", [&] { ask(link, 1); }));
  EXPECT_TRUE(fails_with(Fault::corrupt, "longer than", [&] { link.ask("4000000", 3'999'999); }));
  EXPECT_TRUE(
      fails_with(Fault::failed, "too long", [&] { ask(link, direct::kMostAnswerBytes + 1); }));
  EXPECT_EQ(ask(link, 3), pattern_of(3));
  EXPECT_EQ(offer_.ended, 0);

  EXPECT_TRUE(fails_with(Fault::denied, "not in the share", [&] { ask(link, 2); }));
  wait_until([&] { return offer_.ended == 1; });
  EXPECT_EQ(ask(link, 3), pattern_of(3));
  EXPECT_EQ(offer_.begun, 2);
}

TEST_F(Links, RefuseAWrongSecretAndAWrongClaimAlike) {
  const auto device = start_device(offer_);
  direct::LinkOptions wrong_secret = options();
  wrong_secret.secret = random_id<Key>();
  direct::LinkOptions wrong_claim = options();
  wrong_claim.claim = "another";
  for (const direct::LinkOptions& wrong : {wrong_secret, wrong_claim}) {
    direct::Link link(wrong);
    EXPECT_TRUE(fails_with(Fault::missing, "does not offer this share", [&] { ask(link, 1); }));
  }
  EXPECT_EQ(offer_.begun, 0);
}

TEST_F(Links, TellAnUnprovenCallerNothingOfTheHostsTrouble) {
  offer_.before_secret = [] { throw Error(Fault::denied, "the login ann@example.org is refused"); };
  const auto device = start_device(offer_);
  direct::Link link(options());
  EXPECT_TRUE(fails_with(Fault::unreachable, "cannot look its shares up", [&] { ask(link, 1); }));
}

TEST_F(Links, PassOnARefusalToBegin) {
  offer_.before_begin = [] { throw Error(Fault::missing, "the share has just ended"); };
  const auto device = start_device(offer_);
  direct::Link link(options());
  EXPECT_TRUE(fails_with(Fault::missing, "has just ended", [&] { ask(link, 1); }));
}

TEST_F(Links, StopTheHostsWorkOnARequestThatIsGivenUp) {
  std::stop_source asker;
  std::atomic<bool> has_stopped = false;
  offer_.before_answer = [&](ByteView request, const std::stop_token& stop) {
    if (request != "1") return;
    asker.request_stop();
    wait_until([&] { return stop.stop_requested(); });
    has_stopped = true;
  };
  const auto device = start_device(offer_);
  direct::Link link(options());
  EXPECT_TRUE(fails_with(Fault::cancelled, "", [&] { ask(link, 1, asker.get_token()); }));
  wait_until([&] { return has_stopped.load(); });
  EXPECT_EQ(ask(link, 2), pattern_of(2));
  EXPECT_EQ(offer_.begun, 1);
}

TEST_F(Links, WaitForAHostThatWaitsForItsAccounts) {
  // Each is longer than the silence after which that stage is given up.
  offer_.before_secret = [] { std::this_thread::sleep_for(3s); };
  offer_.before_answer = [](auto&&...) { std::this_thread::sleep_for(9s); };
  const auto device = start_device(offer_);
  direct::Link link(options());
  EXPECT_EQ(ask(link, 5), pattern_of(5));
  EXPECT_EQ(offer_.rings, 1);
}

TEST_F(Links, GoOnWithAnotherDeviceAfterABreak) {
  std::atomic<bool> is_asked = false;
  offer_.before_answer = [&](ByteView, const std::stop_token& stop) {
    is_asked = true;
    wait_until([&] { return stop.stop_requested(); });
  };
  auto first = start_device(offer_);
  direct::Link link(options());
  auto asker = std::async([&] { return ask(link, 9); });
  wait_until([&] { return is_asked.load(); });
  TestOffer other(secret_);
  const auto second = start_device(other);
  first.reset();
  EXPECT_EQ(asker.get(), pattern_of(9));
  EXPECT_EQ(other.answered, 1);
}

}  // namespace
}  // namespace strew::test
