#pragma once

#include "base/text.h"
#include "index/heads/ask.h"
#include "vault/core/connections.h"

namespace strew {

/// Returns `task(account, call)` for an account that need not be the vault's, and gives up on one
/// that hangs. The task must own all that it touches.
template <typename Task>
auto ask_account(const AccountSpec& spec, const Environment& environment, Task task) {
  AccountPool pool(open_members({{.spec = spec}}, environment), environment.timeouts,
                   environment.reporter);
  auto answers = ask(pool, {0}, 1, AccountPool::Purpose::write,
                     [task = std::move(task)](size_t /*position*/, Account& account,
                                              const Call& call) { return task(account, call); });
  if (answers.values.empty()) throw Error(answers.errors.begin()->second);
  return std::move(answers.values.begin()->second);
}

/// The same for a task that returns nothing. Its errors name the account.
template <typename Task>
void on_account(const AccountSpec& spec, const Environment& environment, Task task) {
  try {
    ask_account(spec, environment, [task = std::move(task)](Account& account, const Call& call) {
      task(account, call);
      return true;
    });
  } catch (const Error& error) {
    throw error.within("account " + quote(spec.name));
  }
}

}  // namespace strew
