#include "base/text.h"
#include "cli/commands.h"
#include "cli/session.h"
#include "cli/wording.h"

namespace strew::cli {
namespace {

class AccountList final : public Command {
 public:
  Syntax syntax() override {
    return {.name = "account list",
            .summary = "List the accounts and their addresses",
            .details = "It contacts no account; `strew status` shows how they are.",
            .examples = {"strew account list"}};
  }

  Exit run(Session& session) override {
    std::vector<Row> rows;
    for (const AccountSpec& account : session.unlock().accounts()) {
      const std::string kind(traits_of(account).kind);
      session.console().print(
          JsonObject().text("name", account.name).text("kind", kind).name("url", account.url));
      rows.push_back({printable(account.name), kind, printable(account.url)});
    }
    session.console().print(format_table(rows));
    return Exit::done;
  }
};

}  // namespace

std::unique_ptr<Command> account_list_command() { return std::make_unique<AccountList>(); }

}  // namespace strew::cli
