#include <fmt/core.h>

#include "base/text.h"
#include "cli/commands.h"
#include "cli/operands.h"
#include "cli/session.h"
#include "vault/setup.h"

namespace strew::cli {
namespace {

class Join final : public Command {
 public:
  Syntax syntax() override {
    return {.name = "join",
            .summary = "Open an existing vault on this device",
            .details =
                R"(It needs the passphrase and as many accounts as the vault has, less its parity.
The others' addresses and secrets are found in the vault. Those given here win
over the stored ones, so joining again also corrects an address or a secret.)",
            .examples = {"strew join a=/mnt/a c=dav+https://me@dav.example.com/strew",
                         "strew --home /tmp/look join --read-only a=/mnt/a b=/mnt/b"},
            .parameters = {{"ACCOUNT", "NAME=URL, as for init", &accounts_, {}, 1},
                           {"--read-only", "Never write to the accounts", &read_only_}}};
  }

  Exit run(Session& session) override {
    std::vector<AccountSpec> given = parse_accounts(accounts_);
    const std::filesystem::path home = session.home();
    check_account_names(given);
    check_is_apart("home", home, given);
    fill_in_secrets(session, given);
    const Vault vault =
        join_vault(home, session.secrets().passphrase(), given, read_only_, session.environment());
    const size_t accounts = vault.accounts().size();
    session.console().print(JsonObject()
                                .text("vault", vault.id().hex())
                                .text("device", vault.device().hex())
                                .number("accounts", accounts)
                                .number("parity", vault.parity())
                                .flag("read_only", vault.read_only()));
    session.console().summarise(fmt::format("Joined a vault over {}{}.",
                                            count_of(accounts, "account"),
                                            vault.read_only() ? ", read-only" : ""));
    return Exit::done;
  }

 private:
  std::vector<std::string> accounts_;
  bool read_only_ = false;
};

}  // namespace

std::unique_ptr<Command> join_command() { return std::make_unique<Join>(); }

}  // namespace strew::cli
