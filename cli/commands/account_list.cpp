#include "base/text.h"
#include "cli/commands.h"
#include "cli/session.h"
#include "cli/wording.h"
#include "vault/api/read_access.h"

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
    const Vault& vault = session.unlock();
    for (const AccountSpec& account : vault.accounts()) {
      const std::string kind(traits_of(account).kind);
      const std::string url = shown_url(vault, account);
      const std::string read = read_url_of(account);
      JsonObject object;
      object.text("name", account.name).text("kind", kind).name("url", url);
      session.console().print(read.empty() ? object : object.text("read_url", read));
      rows.push_back({printable(account.name), kind, printable(url)});
      if (url != account.url) rows.push_back({"", "", "read at " + printable(read)});
    }
    session.console().print(format_table(rows));
    return Exit::done;
  }
};

}  // namespace

std::unique_ptr<Command> account_list_command() { return std::make_unique<AccountList>(); }

}  // namespace strew::cli
