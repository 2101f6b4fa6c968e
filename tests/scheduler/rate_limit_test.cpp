#include <gtest/gtest.h>

#include <thread>

#include "cloud/rate_limit.h"
#include "rig.h"
#include "scheduler/call_group.h"
#include "scheduler/speedometer.h"

namespace strew::test {
namespace {

class RateLimit : public testing::Test {
 protected:
  void TearDown() override { set_rate_limit(std::nullopt); }
};

TEST_F(RateLimit, ReadsTheUsualSpellings) {
  const std::map<std::string, uint64_t> rates = {{"500K", 512'000},
                                                 {"500k", 512'000},
                                                 {"2MiB", 2 * kMiB},
                                                 {"10MB/s", 10'000'000},
                                                 {" 10 MB / s ", 10'000'000},
                                                 {"10mb/s", 10'000'000},
                                                 {"1.5M/sec", 1'572'864},
                                                 {"2MBps", 2'000'000},
                                                 {"4096", 4096},
                                                 {"1kB", 1000}};
  for (const auto& [text, rate] : rates) EXPECT_EQ(parse_rate(text), rate) << text;
}

TEST_F(RateLimit, RefusesWhatIsNoRateAndSaysWhy) {
  const std::map<std::string, std::string> flaws = {
      {"", "not a rate"},      {"fast", "not a rate"}, {"-5M", "not a rate"},
      {"1,5M", "not a rate"},  {"5M/h", "not a rate"}, {"/s", "not a rate"},
      {"1e99G", "not a rate"}, {"0", "lowest rate"},   {"500", "lowest rate"},
      {"80Mbit/s", "in bits"}, {"80Mbps", "in bits"},  {"80mbps", "in bits"},
      {"80 Mb/s", "in bits"}};
  for (const auto& flaw : flaws) {
    EXPECT_TRUE(fails_with(Fault::invalid, flaw.second, [&] { parse_rate(flaw.first); }))
        << flaw.first;
  }
}

TEST_F(RateLimit, IsOneBudgetForAllCalls) {
  const auto start = std::chrono::steady_clock::now();
  set_rate_limit(1'000'000);
  EXPECT_EQ(paced_slice(kMiB), 20'000U);
  {
    std::vector<std::jthread> threads(4);
    for (std::jthread& thread : threads) {
      thread = std::jthread([] {
        for (int i = 0; i < 5; ++i) pace({}, 10'000);
      });
    }
  }
  EXPECT_GE(std::chrono::steady_clock::now() - start, 200ms);
  set_rate_limit(std::nullopt);
  EXPECT_EQ(paced_slice(kMiB), kMiB);
}

TEST_F(RateLimit, LeavesACallThatItHoldsBackAliveUnmeasuredAndFreeToBeCancelled) {
  set_rate_limit(kLowestRate);
  Rig rig(1, 0);
  const auto meter = std::make_shared<Speedometer>(1);
  const auto returned = std::make_shared<std::atomic<bool>>(false);
  CallGroup calls(rig.pool);
  calls.start(0, false, [meter, returned](size_t position, Account&, const Call& call) {
    {
      Speedometer::Transfer transfer(*meter, position, kGiB, call);
      pace(call, kGiB);
      transfer.complete();
    }
    *returned = true;
  });
  while (calls.status(0).moved < kGiB + 10) calls.wait();
  EXPECT_FALSE(*returned);
  calls.give_up(0);
  while (!*returned) std::this_thread::sleep_for(1ms);
  EXPECT_EQ(meter->speed(0), std::nullopt);
}

}  // namespace
}  // namespace strew::test
