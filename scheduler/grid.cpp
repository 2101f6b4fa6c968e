#include "scheduler/grid.h"

#include <fmt/core.h>

#include <algorithm>
#include <mutex>
#include <numeric>
#include <utility>

#include "base/text.h"
#include "scheduler/call_group.h"
#include "scheduler/lane.h"

namespace strew {
namespace {

using SteadyClock = std::chrono::steady_clock;

/// A thread that is still ending when the process exits would race the libraries' destructors, so
/// cancelled calls get this long to return and be joined.
constexpr std::chrono::milliseconds kGrace{250};
/// Keeps the end of a rest within the clock's range.
constexpr std::chrono::seconds kLongestRest = std::chrono::hours(24 * 365);

Health health_after(const std::optional<Error>& problem) {
  if (!problem) return Health::ok;
  if (problem->fault() == Fault::denied) return Health::denied;
  return problem->fault() == Fault::full ? Health::full : Health::offline;
}

std::string describe(const Member& member, const Error& problem) {
  const Health health = health_after(problem);
  std::string state = health == Health::full ? "is full" : "is offline";
  if (health == Health::denied) state = "denies access";
  if (problem.retry_after().count() > 0) {
    state = "rests for " + count_of(problem.retry_after().count(), "second");
  }
  return fmt::format("account {} {} ({})", quote(member.name), state, problem.what());
}

std::string next_step_for(Fault fault) {
  if (fault == Fault::full) return "Make room on those accounts and run the command again.";
  if (fault == Fault::denied) return "Check those accounts' logins and run the command again.";
  return "Bring those accounts back and run the command again; `strew status` checks them.";
}

struct Failure {
  std::optional<Error> problem;
  SteadyClock::time_point until;

  std::optional<Error> current() const {
    return problem && SteadyClock::now() < until ? problem : std::nullopt;
  }
};

}  // namespace

struct Grid::State {
  State(std::vector<Member> all, const Patience& times, Reporter& listener)
      : members(std::move(all)), patience(times), reporter(listener), failures(members.size()) {
    while (lanes.size() < members.size()) lanes.push_back(std::make_shared<Lane>());
  }

  const std::vector<Member> members;
  const Patience patience;
  Reporter& reporter;
  std::vector<std::shared_ptr<Lane>> lanes;

  std::mutex mutex;
  std::vector<Failure> failures;
};

Grid::Grid(std::vector<Member> members, const Patience& patience, Reporter& reporter)
    : state_(std::make_shared<State>(std::move(members), patience, reporter)) {}

Grid::~Grid() {
  for (const auto& one : state_->lanes) one->close();
  const auto deadline = SteadyClock::now() + kGrace;
  for (const auto& one : state_->lanes) one->release_threads(deadline);
}

const Patience& Grid::patience() const { return state_->patience; }
size_t Grid::size() const { return state_->members.size(); }
const Member& Grid::member(size_t position) const { return state_->members.at(position); }
Lane& Grid::lane(size_t position) { return *state_->lanes.at(position); }

std::optional<size_t> Grid::position_of(const AccountId& id) const {
  const auto found = std::ranges::find(state_->members, id, &Member::id);
  if (found == state_->members.end()) return std::nullopt;
  return found - state_->members.begin();
}

std::vector<size_t> Grid::everyone() const {
  std::vector<size_t> positions(size());
  std::iota(positions.begin(), positions.end(), 0);
  return positions;
}

std::vector<size_t> Grid::reachable() const {
  std::vector<size_t> positions = everyone();
  std::erase_if(positions, [this](size_t position) { return !is_reachable(health(position)); });
  return positions;
}

std::vector<Grid::Outcome> Grid::run(const std::vector<size_t>& positions, size_t enough,
                                     Purpose purpose, const Task& task) {
  const bool question = purpose == Purpose::question;
  const auto shared = std::make_shared<const Task>(task);
  CallGroup calls(*this);
  for (const size_t position : positions) {
    calls.start(position, question, [shared](size_t at, Account& account, const Call& call) {
      (*shared)(at, account, call);
    });
  }

  const auto soon = std::min(question ? patience().straggler : patience().write, patience().last);
  while (!calls.all_ended()) {
    calls.wait();
    size_t succeeded = 0;
    for (size_t i = 0; i < positions.size(); ++i) {
      if (calls.status(i).ended && !calls.status(i).outcome) ++succeeded;
    }
    const auto limit = succeeded >= enough ? soon : patience().last;
    for (size_t i = 0; i < positions.size(); ++i) {
      if (!calls.status(i).ended && calls.status(i).silence >= limit) calls.give_up(i);
    }
  }

  std::vector<Outcome> outcomes(positions.size());
  for (size_t i = 0; i < positions.size(); ++i) outcomes[i] = calls.status(i).outcome;
  return outcomes;
}

Health Grid::health(size_t position) const { return health_after(problem(position)); }

std::optional<Error> Grid::problem(size_t position) const {
  const std::scoped_lock lock(state_->mutex);
  return state_->failures.at(position).current();
}

void Grid::note_failure(size_t position, const Error& error) {
  const auto rest = std::min(error.retry_after(), kLongestRest);
  const auto until = rest.count() > 0 ? SteadyClock::now() + rest : SteadyClock::time_point::max();
  {
    const std::scoped_lock lock(state_->mutex);
    const Failure before = std::exchange(state_->failures.at(position), {error, until});
    if (health_after(before.current()) == health_after(error)) return;
  }
  state_->reporter.warn(
      Error(error.fault(), describe(member(position), error), error.next_step()).full_text());
}

void Grid::note_recovery(size_t position) {
  const std::scoped_lock lock(state_->mutex);
  state_->failures.at(position) = {};
}

Error Grid::too_few(std::string_view action, size_t needed) const {
  std::vector<Error> problems;
  std::string list;
  for (const size_t position : everyone()) {
    const std::optional<Error> found = problem(position);
    if (!found) continue;
    list += (problems.empty() ? ": " : "; ") + describe(member(position), *found);
    problems.push_back(*found);
  }
  const std::string cause =
      fmt::format("{} needs {} of {}{}", action, needed, count_of(size(), "account"), list);

  const bool agreed = !problems.empty() && std::ranges::all_of(problems, [&](const Error& one) {
    return one.fault() == problems.front().fault() && one.fault() != Fault::missing;
  });
  const Fault fault = agreed ? problems.front().fault() : Fault::unreachable;
  if (agreed && problems.size() == 1 && !problems.front().next_step().empty()) {
    return {fault, cause, problems.front().next_step()};
  }
  return {fault, cause, next_step_for(fault)};
}

}  // namespace strew
