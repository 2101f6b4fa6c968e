#include <gmock/gmock.h>

#include "base/retry_loop.h"
#include "base/subscribers.h"
#include "support/common/observers.h"
#include "support/common/waiting.h"

namespace strew::test {
namespace {

using namespace std::chrono_literals;

/// A loop whose work is wanted until it has succeeded, and that notes when it ran.
class Retrying : public testing::Test {
 protected:
  Retrying() { loop.start(); }

  void work() {
    runs.push_back((clock.instant() - start) / 1s);
    if (failure) throw Error(*failure);
    wanted = false;
  }
  void want(std::optional<Error> outcome) {
    clock.pass(0s, 1);
    failure = std::move(outcome);
    wanted = true;
    loop.wake();
  }

  SimulatedClock clock;
  RecordingReporter reporter;
  const Instant start = clock.instant();
  std::atomic<bool> wanted = false;
  std::optional<Error> failure;
  std::vector<int64_t> runs;
  RetryLoop loop{clock,
                 reporter,
                 {.name = "sending",
                  .due = [this] { return wanted ? start : Instant::max(); },
                  .work = [this](const std::stop_token& /*stop*/) { work(); },
                  .backoff = {1s, 4s}}};
};

TEST_F(Retrying, WaitsDoubleUpToTheLongestAndStartAfreshAfterASuccess) {
  want(Error(Fault::unreachable, "no answer", NextStep::show_status));
  clock.pass(12s, 1);
  EXPECT_THAT(runs, testing::ElementsAre(0, 1, 3, 7, 11));
  EXPECT_EQ(reporter.warnings(),
            "sending failed, and will be tried again: no answer. `strew status` shows how the "
            "accounts are.\n");

  want(std::nullopt);
  clock.pass(88s, 1);
  want(Error(Fault::unreachable, "no answer"));
  clock.pass(1s, 1);
  EXPECT_THAT(runs, testing::ElementsAre(0, 1, 3, 7, 11, 15, 100, 101));
  EXPECT_EQ(std::ranges::count(reporter.warnings(), '\n'), 2);
}

TEST_F(Retrying, ARestThatAServiceAsksForIsKeptUnlessTheCauseIsGone) {
  want(Error(Fault::unreachable, "slow down").with_retry_after(60s));
  clock.pass(70s, 1);
  loop.retry_now();
  clock.pass(0s, 1);
  EXPECT_THAT(runs, testing::ElementsAre(0, 60, 70));
}

TEST_F(Retrying, AStopEndsTheWaitAndACancelledRunIsNoFailureToTellOf) {
  want(Error(Fault::cancelled, "the work was cancelled"));
  clock.pass(0s, 1);
  EXPECT_FALSE(loop.ends_within(0s));
  loop.stop();
  EXPECT_TRUE(loop.ends_within(1min));
  EXPECT_THAT(runs, testing::ElementsAre(0));
  EXPECT_EQ(reporter.warnings(), "");
}

TEST(Subscribers, AreCalledForAsLongAsTheirSubscriptionsLive) {
  Subscribers<int> subscribers;
  int sum = 0;
  Subscription once = subscribers.add([&](int value) { sum += value; });
  const Subscription tenfold = subscribers.add([&](int value) { sum += 10 * value; });
  subscribers.notify(1);
  once.reset();
  subscribers.notify(2);
  EXPECT_EQ(sum, 31);
}

TEST(Advice, HasItsStepsWordedByWhoeverShowsIt) {
  const Error error(Fault::denied, "not that host",
                    Advice("Mind the name.").then(Advice::about(NextStep::allow_host, "{}x")));
  EXPECT_EQ(error.within("a").full_text(cli::command_wording()),
            "a: not that host. Mind the name. To change that, start it with --allow-host {}x.");
  EXPECT_EQ(error.full_text(), "not that host. Mind the name.");
  EXPECT_EQ(Message("it is late", NextStep::sync).text(cli::command_wording()),
            "it is late; run `strew sync`");
  EXPECT_EQ(Message("it is late", NextStep::sync).text(), "it is late");
}

}  // namespace
}  // namespace strew::test
