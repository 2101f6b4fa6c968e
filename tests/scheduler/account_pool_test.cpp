#include <gtest/gtest.h>

#include <future>
#include <set>
#include <thread>

#include "rig.h"
#include "scheduler/call_group.h"

namespace strew::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
constexpr auto kQuestion = AccountPool::Purpose::question;
constexpr auto kWrite = AccountPool::Purpose::write;

void list_all(size_t /*position*/, Account& account, const Call& call) { account.list("", call); }

std::vector<std::optional<Fault>> faults_of(const std::vector<AccountPool::Outcome>& outcomes) {
  std::vector<std::optional<Fault>> faults(outcomes.size());
  for (size_t i = 0; i < outcomes.size(); ++i) {
    if (outcomes[i]) faults[i] = outcomes[i]->fault();
  }
  return faults;
}

TEST(AccountPool, GivesOutcomesInTheOrderAskedAndLeavesHealthAlone) {
  Rig rig(2, 1);
  rig.accounts[0]->set_mode(Mode::denied);
  rig.accounts[1]->set_hook([](auto, auto) { throw std::logic_error("not an Error"); });
  EXPECT_THAT(faults_of(rig.pool.run({2, 0, 1}, 1, kQuestion, list_all)),
              ElementsAre(std::nullopt, Fault::denied, Fault::failed));
  EXPECT_THAT(rig.pool.reachable(), ElementsAre(0, 1, 2));
  EXPECT_TRUE(rig.pool.run({}, 0, kWrite, list_all).empty());
}

TEST(AccountPool, MakesOnlyQuestionsImpatientAndReusesItsThreads) {
  Rig rig(1, 0);
  std::vector<bool> impatient;
  std::set<pid_t> threads;
  for (const AccountPool::Purpose purpose : {kQuestion, kWrite, kQuestion}) {
    rig.pool.run({0}, 1, purpose, [&](size_t, Account&, const Call& call) {
      impatient.push_back(call.impatient);
      threads.insert(gettid());
    });
  }
  EXPECT_THAT(impatient, ElementsAre(true, false, true));
  EXPECT_EQ(threads.size(), 1U);
}

TEST(AccountPool, GoesOnWithoutAHungAccountOnceEnoughHaveSucceeded) {
  for (const auto& [purpose, timeouts] :
       {std::pair(kQuestion, Timeouts{kNever, kSoon, kNever, kNever}),
        std::pair(kWrite, Timeouts{kNever, kNever, kSoon, kNever})}) {
    Rig rig(2, 1, timeouts);
    rig.accounts[1]->set_mode(Mode::hung);
    EXPECT_THAT(faults_of(rig.pool.run({0, 1, 2}, 2, purpose, list_all)),
                ElementsAre(std::nullopt, Fault::unreachable, std::nullopt));
  }
}

TEST(AccountPool, WaitsForASilentAccountThatIsNeeded) {
  Rig rig(2, 0, {kSoon, kSoon, kSoon, kNever});
  rig.accounts[1]->set_hook([](auto, auto) { std::this_thread::sleep_for(10 * kSoon); });
  EXPECT_THAT(faults_of(rig.pool.run({0, 1}, 2, kQuestion, list_all)),
              ElementsAre(std::nullopt, std::nullopt));
}

TEST(AccountPool, GivesUpAtLast) {
  Rig rig(1, 0, {kNever, kNever, kNever, kSoon});
  rig.accounts[0]->set_mode(Mode::hung);
  EXPECT_THAT(rig.pool.run({0}, 1, kWrite, list_all).at(0).value().what(), HasSubstr("no answer"));
}

TEST(AccountPool, CountsSilenceFromTheLastPulseEvenForACallThatIsQueued) {
  Rig rig(1, 0, {kSoon, kSoon, kSoon, kSoon});
  CallGroup calls(rig.pool);
  const auto pulses = std::make_shared<std::vector<std::promise<std::atomic<uint64_t>*>>>(
      AccountThreads::kMostThreads + 1);
  for (size_t i = 0; i < pulses->size(); ++i) {
    calls.start(0, false, [pulses, i](size_t, Account&, const Call& call) {
      (*pulses)[i].set_value(call.pulse);
      system_clock().sleep(kNever, call.stop);
    });
  }
  std::atomic<uint64_t>* pulse = nullptr;
  for (size_t i = AccountThreads::kMostThreads; i-- > 0;) pulse = (*pulses)[i].get_future().get();
  const size_t queued = AccountThreads::kMostThreads;
  while (calls.status(queued).silence < kSoon) calls.wait();

  ++*pulse;
  calls.wait();
  EXPECT_EQ(calls.status(0).silence.count(), 0);
  EXPECT_EQ(calls.status(queued).silence.count(), 0);
  EXPECT_GE(calls.status(1).silence, kSoon);

  auto started = pulses->back().get_future();
  EXPECT_EQ(started.wait_for(0s), std::future_status::timeout) << "the threads are not bounded";
  calls.give_up(0);
  EXPECT_NE(started.get(), nullptr);
}

TEST(AccountPool, EndsWithoutWaitingForACallThatIgnoresCancellation) {
  auto account = std::make_shared<MemoryAccount>();
  account->set_mode(Mode::stuck);
  {
    RecordingReporter reporter;
    AccountPool pool({{random_id<AccountId>(), "a", account}}, {}, reporter);
    CallGroup calls(pool);
    calls.start(0, false, [](size_t, Account& to, const Call& call) { to.put("late", "x", call); });
    while (account->count(Operation::put) == 0) std::this_thread::sleep_for(1ms);
  }
  EXPECT_TRUE(account->snapshot().empty());
  account->set_mode(Mode::ok);
  while (account.use_count() > 1) std::this_thread::sleep_for(1ms);
  EXPECT_EQ(account->snapshot().size(), 1U);
}

TEST(AccountPool, WarnsOnceOfEachChangeOfHealth) {
  Rig rig(3, 1);
  for (int round = 0; round < 2; ++round) {
    rig.pool.note_failure(0, Error(Fault::missing, "no marker", "Mount the drive."));
    rig.pool.note_failure(1, Error(Fault::denied, "bad login"));
    rig.pool.note_failure(2, Error(Fault::full, "no room"));
  }
  EXPECT_EQ(rig.reporter.warnings(),
            "account 'a' is offline (no marker). Mount the drive.\n"
            "account 'b' denies access (bad login)\n"
            "account 'c' is full (no room)\n");
  EXPECT_EQ(rig.pool.health(1), Health::denied);
  EXPECT_THAT(rig.pool.reachable(), ElementsAre(2, 3));
  rig.pool.note_recovery(0);
  EXPECT_FALSE(rig.pool.problem(0));
  EXPECT_THAT(rig.pool.reachable(), ElementsAre(0, 2, 3));
}

TEST(AccountPool, RestsAnAccountForAsLongAsItAsked) {
  Rig rig(2, 1);
  const Error busy(Fault::unreachable, "429");
  rig.pool.note_failure(0, busy.with_retry_after(1s));
  rig.pool.note_failure(1, busy.with_retry_after(std::chrono::seconds::max()));
  rig.pool.note_failure(2, busy);
  std::this_thread::sleep_for(1s);
  EXPECT_THAT(rig.pool.reachable(), ElementsAre(0));
  EXPECT_THAT(rig.reporter.warnings(), HasSubstr("'a' rests for 1 second (429)"));
}

TEST(AccountPool, ExplainsWhyAccountsAreTooFew) {
  Rig rig(2, 1);
  rig.pool.note_failure(0, Error(Fault::denied, "bad login"));
  rig.pool.note_failure(2, Error(Fault::denied, "expired"));
  const Error error = rig.pool.too_few("storing", 2);
  EXPECT_EQ(error.fault(), Fault::denied);
  EXPECT_STREQ(error.what(),
               "storing needs 2 of 3 accounts: account 'a' denies access (bad login); "
               "account 'c' denies access (expired)");
  EXPECT_THAT(error.next_step(), HasSubstr("logins"));
  for (const size_t position : {0, 2}) {
    rig.pool.note_failure(position, Error(Fault::missing, "no marker"));
    EXPECT_EQ(rig.pool.too_few("storing", 2).fault(), Fault::unreachable);
  }
}

}  // namespace
}  // namespace strew::test
