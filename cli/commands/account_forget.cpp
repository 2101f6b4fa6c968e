#include <fmt/format.h>

#include "base/text.h"
#include "cli/commands.h"
#include "cli/sharing.h"

namespace strew::cli {
namespace {

class AccountForget final : public Command {
 public:
  Syntax syntax() override {
    return {
        .name = "account forget",
        .summary = "Stop waiting to empty a former shared folder",
        .details = R"(When an account is removed, or its shared folder changes, strew remembers that
folder until it has deleted the copies of shares there. Until then, taking one of
them back stays pending. Use this if the folder is gone for good, or if you have
emptied it yourself: what it still holds stays readable for those who had it.
It also stops strew from trying to withdraw what read=auto had set up there.)",
        .examples = {"strew account forget olddisk"},
        .parameters = {{"NAME", "The name that the account had", &name_}}};
  }

  Exit run(Session& session) override {
    Console& console = session.console();
    const Change change = session.open_to_change("forgetting a shared folder");
    session.leave_shares_alone();
    forget_former_copies(change, name_);
    const bool is_pending = !pass_on_changes(console, change.vault(), Digest()).empty();
    console.print(JsonObject().text("name", name_).flag("pending", is_pending));
    console.summarise(fmt::format("Forgot the former shared folder of {}.", quote(name_)));
    return is_pending ? Exit::incomplete : Exit::done;
  }

 private:
  std::string name_;
};

}  // namespace

std::unique_ptr<Command> account_forget_command() { return std::make_unique<AccountForget>(); }

}  // namespace strew::cli
