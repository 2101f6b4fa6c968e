#include "cli/answer_glance.h"

#include <thread>

#include "overlay/sharing/answers.h"

namespace strew::cli {

AnswerGlance::AnswerGlance(const Vault& vault) {
  try {
    if (!awaits_answers(vault)) return;
    std::packaged_task<bool(Network&)> check = check_for_answers(vault);
    news_ = check.get_future();
    std::thread([check = std::move(check), names = list_networks(vault)]() mutable {
      Network network(dht::PeerOptions{.join = names, .is_hasty = true});
      check(network);
    }).detach();
  } catch (const Error&) {
    // The commands that are about invitations meet the same, and report it.
    return;
  }
}

bool AnswerGlance::has_news(std::chrono::milliseconds patience) {
  if (!has_begun() || news_.wait_until(start_ + patience) != std::future_status::ready)
    return false;
  try {
    return news_.get();
  } catch (const Error&) {
    return false;
  }
}

}  // namespace strew::cli
