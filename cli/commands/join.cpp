#include <fmt/format.h>

#include <algorithm>

#include "base/text.h"
#include "cli/commands.h"
#include "cli/operands.h"
#include "cli/session.h"
#include "vault/api/setup.h"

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
over the stored ones, so joining again also corrects an address or a secret.

Tokens from `strew key split` stand in for a forgotten passphrase; the one that is
then given becomes the new one. Other users of this machine can see arguments, so
prefer --ask-tokens or --token-file.)",
            .examples = {"strew join a=/mnt/a c=dav+https://me@dav.example.com/strew",
                         "strew --home /tmp/look join --read-only a=/mnt/a b=/mnt/b",
                         "strew join --ask-tokens a=/mnt/a b=/mnt/b"},
            .parameters = {{"ACCOUNT", "NAME=URL, as for init", &accounts_, {}, 1},
                           {"--read-only", "Never write to the accounts", &read_only_},
                           {"--token", "A recovery token; repeatable", &tokens_, "T"},
                           {"--token-file", "Read tokens there, one a line; repeatable",
                            &token_files_, "FILE"},
                           {"--ask-tokens", "Ask for tokens on the terminal", &ask_tokens_}}};
  }

  Exit run(Session& session) override {
    const bool recovers = ask_tokens_ || !tokens_.empty() || !token_files_.empty();
    const Vault vault = recovers ? recover(session) : join(session);
    const Pending pending = recovers ? pending_rotation(vault) : std::nullopt;
    const size_t accounts = vault.accounts().size();
    session.console().print(JsonObject()
                                .text("vault", vault.id().hex())
                                .text("device", vault.device().hex())
                                .number("accounts", accounts)
                                .number("parity", vault.parity())
                                .flag("read_only", vault.read_only())
                                .flag("pending", pending.has_value()));
    session.console().summarise(fmt::format("Joined a vault over {}{}.",
                                            count_of(accounts, "account"),
                                            vault.read_only() ? ", read-only" : ""));
    if (recovers && !pending) session.console().summarise("The passphrase is changed.");
    return warn_if_pending(session.console(), pending);
  }

 private:
  std::vector<AccountSpec> given_accounts(const Session& session) const {
    std::vector<AccountSpec> given = parse_accounts(accounts_);
    check_account_names(given);
    check_is_apart("home", session.home(), given);
    fill_in_secrets(session, given);
    return given;
  }

  Vault join(const Session& session) const {
    const std::filesystem::path home = session.home();
    const std::vector<AccountSpec> given = given_accounts(session);
    return join_vault(home, session.secrets().passphrase(), given, read_only_,
                      session.environment());
  }

  Vault recover(const Session& session) {
    if (read_only_) {
      throw Error(Fault::invalid, "tokens set a new passphrase, which --read-only forbids",
                  "Leave it out.");
    }
    // In `--token A B`, the second token arrives among the accounts.
    const auto strays = std::ranges::stable_partition(accounts_, [](const std::string& word) {
      return word.find_first_of("=/") != std::string::npos;
    });
    tokens_.insert(tokens_.end(), strays.begin(), strays.end());
    accounts_.erase(strays.begin(), strays.end());
    const std::filesystem::path home = session.home();
    const std::vector<AccountSpec> given = given_accounts(session);
    for (const std::string& file : token_files_) {
      std::ranges::copy(Secrets::tokens_in(file), std::back_inserter(tokens_));
    }
    if (ask_tokens_) std::ranges::copy(Secrets::ask_tokens(), std::back_inserter(tokens_));
    return recover_vault(home, tokens_, session.secrets().new_passphrase(), given,
                         session.environment());
  }

  std::vector<std::string> accounts_;
  std::vector<std::string> tokens_;
  std::vector<std::string> token_files_;
  bool ask_tokens_ = false;
  bool read_only_ = false;
};

}  // namespace

std::unique_ptr<Command> join_command() { return std::make_unique<Join>(); }

}  // namespace strew::cli
