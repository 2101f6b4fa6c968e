#include "overlay/search/search.h"

#include <fmt/format.h>

#include <array>
#include <map>
#include <utility>

#include "overlay/dht/sets.h"
#include "overlay/search/tallies.h"
#include "overlay/search/timed_router.h"

namespace strew::dht {
namespace {

using namespace std::chrono_literals;

/// All the sets that one word of a query leads to at first.
constexpr size_t kSetsAtOnce = 20;
constexpr auto kBetweenReports = 300ms;
/// For judging what was read when the time ran out.
constexpr auto kOvertime = 2s;

class RunningSearch final : public Search {
 public:
  RunningSearch(Peer& peer, const SearchOptions& options)
      : options_(options), router_(peer, options.time, options.stop), tallies_(options) {
    for (ReadBudget& budget : budgets_) budget.bytes = static_cast<int64_t>(options.bytes);
  }
  ~RunningSearch() override { router_.get().stop(); }
  RunningSearch(const RunningSearch&) = delete;
  RunningSearch& operator=(const RunningSearch&) = delete;

  /// False if the plan names no set.
  bool start(const Plan& plan) {
    plan.start(*this);
    return !queue_.empty();
  }

  SearchResult finish() {
    std::unique_lock lock(mutex_);
    while (workers_.size() < kSetsAtOnce) workers_.emplace_back([this] { work(); });
    while (!changed_.wait_for(lock, kBetweenReports, [this] { return is_over(); })) {
      if (!options_.on_hits || !std::exchange(has_new_hits_, false)) continue;
      const std::vector<Hit> hits = tallies_.ranked();
      lock.unlock();
      options_.on_hits(hits);
      lock.lock();
    }
    router_.throw_if_cancelled();
    if (failure_ && !has_read_one_) throw Error(*failure_);
    const auto left_unread = [](const ReadBudget& budget) { return budget.left_unread.load(); };
    const bool is_unread = !queue_.empty() || std::ranges::any_of(budgets_, left_unread);
    if (is_late_ || (is_unread && router_.has_stopped())) {
      cut_short(fmt::format("it had not read all after {:g} seconds",
                            static_cast<double>(options_.time.count()) / 1000));
    }
    if (is_unread) cut_short("the network holds more for it than could be read");
    if (failure_) cut_short("some of the network's nodes did not answer");
    return {tallies_.ranked(), cut_short_};
  }

  void read_postings(Priority priority, const NodeId& target, Judge judge) override {
    enqueue(priority, target, [this, judge = std::move(judge)](const std::vector<Member>& members) {
      for (const Member& member : members) {
        if (member.kind != Member::Kind::posting || options_.is_blocked(member.publisher)) {
          continue;
        }
        if (Steady::now() > overtime_end_ && !options_.friends.contains(member.publisher)) {
          is_late_ = true;
        } else if (const std::optional<Match> match = judge(member)) {
          has_new_hits_ = true;
          if (!tallies_.add(member, *match)) cut_short("it has more hits than one search keeps");
        }
      }
    });
  }

  void read_words(Priority priority, const NodeId& target,
                  std::function<void(const std::vector<Bytes>&)> take) override {
    enqueue(priority, target, [this, take = std::move(take)](const std::vector<Member>& members) {
      std::vector<Bytes> words;
      for (const Member& member : members) {
        if (member.kind == Member::Kind::word) words.push_back(member.name);
      }
      // There is no time left to follow them.
      is_late_ |= router_.has_stopped();
      if (!is_late_) take(words);
    });
  }

  void cut_short(std::string why) override {
    if (!cut_short_) cut_short_ = std::move(why);
  }

 private:
  using Take = std::function<void(const std::vector<Member>&)>;

  struct Read {
    NodeId target;
    Take take;
  };

  /// Once there are workers, a plan is only called with the mutex held.
  void enqueue(Priority priority, const NodeId& target, Take take) {
    queue_.emplace(priority, Read{target, std::move(take)});
    changed_.notify_all();
  }

  bool has_work() const {
    // Where nothing has answered, the other sets would only wait as long again.
    return !queue_.empty() && !router_.has_stopped() && (has_read_one_ || !failure_);
  }

  bool is_over() const { return reading_ == 0 && !has_work(); }

  void work() {
    std::unique_lock lock(mutex_);
    while (true) {
      changed_.wait(lock, [this] { return reading_ == 0 || has_work(); });
      if (!has_work()) break;
      ++reading_;
      const auto next = queue_.extract(queue_.begin());
      try {
        lock.unlock();
        const std::vector<Member> members = read_set(router_.get(), next.mapped().target,
                                                     budgets_.at(static_cast<size_t>(next.key())));
        lock.lock();
        has_read_one_ = true;
        next.mapped().take(members);
      } catch (const std::exception&) {
        if (!lock) lock.lock();
        const Error error = current_error();
        is_late_ |= error.fault() == Fault::cancelled;
        if (error.fault() != Fault::cancelled && !failure_) failure_ = error;
      }
      --reading_;
    }
    changed_.notify_all();
  }

  const SearchOptions& options_;
  const Steady::time_point overtime_end_ = Steady::now() + options_.time + kOvertime;
  TimedRouter router_;
  std::array<ReadBudget, 3> budgets_;  // By priority.

  std::mutex mutex_;
  std::condition_variable changed_;
  std::multimap<Priority, Read> queue_;
  Tallies tallies_;
  bool has_read_one_ = false;
  bool has_new_hits_ = false;
  bool is_late_ = false;
  std::optional<Error> failure_;
  std::optional<std::string> cut_short_;
  size_t reading_ = 0;
  std::vector<std::jthread> workers_;
};

}  // namespace

SearchResult run_search(Peer& peer, const Plan& plan, const SearchOptions& options) {
  RunningSearch search(peer, options);
  // An empty result always means that the network was asked.
  if (!search.start(plan)) peer.wait_until_joined();
  return search.finish();
}

}  // namespace strew::dht
