#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "scheduler/account_pool.h"

namespace strew {

/// Objects' sizes by name.
using Listing = std::map<std::string, uint64_t>;

inline Listing listing_of(Account& account, const std::string& folder, const Call& call) {
  Listing listing;
  for (ObjectInfo& object : account.list(folder, call))
    listing[std::move(object.name)] = object.size;
  return listing;
}

/// A short object is a cut upload, and counts as missing.
inline bool holds(const Listing& listing, const std::string& name, uint64_t size) {
  const auto found = listing.find(name);
  return found != listing.end() && found->second == size;
}

template <typename Value>
struct Answers {
  std::map<size_t, Value> values;  ///< By the account's position.
  std::map<size_t, Error> errors;
};

/// `AccountPool::run` for a task that returns something. The task must own all that it touches.
template <typename Task>
auto ask(AccountPool& pool, const std::vector<size_t>& positions, size_t enough,
         AccountPool::Purpose purpose, Task task) {
  using Value = std::invoke_result_t<Task, size_t, Account&, const Call&>;
  // A task that was given up on may still write its slot, which is then never read.
  const auto slots = std::make_shared<std::vector<std::optional<Value>>>(pool.size());
  const std::vector<AccountPool::Outcome> outcomes = pool.run(
      positions, enough, purpose,
      [slots, task = std::move(task)](size_t position, Account& account, const Call& call) {
        (*slots)[position].emplace(task(position, account, call));
      });
  Answers<Value> answers;
  for (size_t i = 0; i < positions.size(); ++i) {
    if (const AccountPool::Outcome& error = outcomes[i]) {
      answers.errors.emplace(positions[i], *error);
    } else {
      answers.values.emplace(positions[i], std::move((*slots)[positions[i]]).value());
    }
  }
  return answers;
}

}  // namespace strew
