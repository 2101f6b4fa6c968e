#include <fmt/format.h>

#include <algorithm>

#include "base/text.h"
#include "cli/commands.h"
#include "cli/session.h"
#include "cli/wording.h"

namespace strew::cli {
namespace {

constexpr std::string_view kKeyFileNote = R"(

This vault also needs its key file, as it was after the latest shred. That is not
on this sheet either.)";

bool has_key_file(const Vault& vault) {
  return std::ranges::any_of(list_devices(vault),
                             [](const Device& device) { return !device.key_file.empty(); });
}

std::string recovery_command(const Vault& vault, const std::vector<AccountSpec>& accounts,
                             std::string_view gap) {
  std::string command = has_key_file(vault) ? "strew join --key-file KEY_FILE" : "strew join";
  for (const AccountSpec& account : accounts) {
    command += fmt::format("{}{}", gap, shell_word(account.name + '=' + account.url));
  }
  return command;
}

JsonObject as_json(const Vault& vault, const std::vector<AccountSpec>& accounts) {
  std::vector<JsonObject> objects;
  for (const AccountSpec& account : accounts) {
    JsonObject& object = objects.emplace_back().text("name", account.name).name("url", account.url);
    if (!account.secret.empty()) object.name("secret", account.secret);
  }
  return JsonObject()
      .text("vault", vault.id().hex())
      .number("need", accounts.size() - vault.parity())
      .flag("needs_key_file", has_key_file(vault))
      .list("accounts", objects)
      .text("command", recovery_command(vault, accounts, " "));
}

std::string as_page(const Vault& vault, const std::vector<AccountSpec>& accounts, Timestamp now) {
  std::vector<Row> rows;
  for (const AccountSpec& account : accounts) {
    rows.push_back({"  " + printable(account.name), printable(account.url)});
    if (!account.secret.empty()) rows.push_back({"", "secret: " + printable(account.secret)});
  }
  return fmt::format(R"(strew recovery sheet, {}
Vault {}

The passphrase{} and any {} of these accounts restore everything on a new machine:

{}

Install strew and run this, leaving out accounts that are lost. It asks for the
accounts' secrets and the passphrase.

  {}

Then `strew get / Restored` fetches all the files.

The passphrase is not on this sheet, and cannot be recovered.{})",
                     format_utc(now), vault.id().hex(), has_key_file(vault) ? ", the key file" : "",
                     accounts.size() - vault.parity(), format_table(rows),
                     recovery_command(vault, accounts, " \\\n    "),
                     has_key_file(vault) ? kKeyFileNote : "");
}

class KeySheet final : public Command {
 public:
  Syntax syntax() override {
    return {.name = "key sheet",
            .summary = "Print a page that tells how to recover the vault",
            .details = "It contacts no account, and never holds the passphrase.",
            .examples = {"strew key sheet | lpr", "strew key sheet --secrets"},
            .parameters = {{"--secrets", "Include the accounts' passwords and keys", &secrets_}}};
  }

  Exit run(Session& session) override {
    const Vault& vault = session.unlock();
    std::vector<AccountSpec> accounts = vault.accounts();
    if (!secrets_) {
      for (AccountSpec& account : accounts) account.secret.clear();
    }
    session.console().print(as_json(vault, accounts));
    session.console().print(as_page(vault, accounts, session.environment().clock.now()));
    return Exit::done;
  }

 private:
  bool secrets_ = false;
};

}  // namespace

std::unique_ptr<Command> key_sheet_command() { return std::make_unique<KeySheet>(); }

}  // namespace strew::cli
