#include <fmt/format.h>

#include "base/text.h"
#include "cli/commands.h"
#include "cli/links/web_links.h"
#include "cli/operands.h"
#include "cli/session.h"
#include "vault/api/setup.h"
#include "vault/api/status.h"

namespace strew::cli {
namespace {

void describe(Console& console, Vault& vault, bool has_key_file) {
  const size_t accounts = vault.accounts().size();
  const size_t parity = vault.parity();
  const size_t needed = accounts - parity;
  const std::optional<uint64_t> room = measure_space(vault).free_bytes;
  console.print(JsonObject()
                    .text("vault", vault.id().hex())
                    .number("accounts", accounts)
                    .number("parity", parity)
                    .number("can_lose", parity)
                    .number("free_bytes", room));
  console.summarise(fmt::format("Made a vault over {}.", count_of(accounts, "account")));
  console.summarise(
      parity == 0 ? "It does not survive the loss of an account."
                  : fmt::format("It survives the loss of any {}.", count_of(parity, "account")));
  console.summarise(room ? fmt::format("It can hold about {}.", format_size(*room))
                         : "What it can hold is unknown: not all accounts state their room.");
  console.summarise(fmt::format("Each GiB of files takes about {:.3g} GiB over all accounts.",
                                static_cast<double>(accounts) / static_cast<double>(needed)));
  console.summarise(
      fmt::format("The passphrase{} and {} open it anywhere; `strew key sheet` prints how.",
                  has_key_file ? ", the key file" : "",
                  parity == 0 ? "every account" : "any " + count_of(needed, "account")));
  state_what_is_given_up(console, accounts, parity);
  console.notice("the passphrase cannot be recovered, and without it nobody can read the files");
}

class Init final : public Command {
 public:
  Syntax syntax() override {
    return {
        .name = "init",
        .summary = "Make a vault over some accounts",
        .details = R"(An account is NAME=URL:
  folder   disk=/some/dir
  S3       s3=s3+https://KEY_ID@host:port/bucket/prefix?region=R
  WebDAV   dav=dav+https://user@host:port/path
  mailbox  mail=imaps://user@host:port/Mailbox
  rclone   drive=rclone:remote:path
Its secret comes from STREW_SECRET_<NAME> or a prompt, never from the URL.
Options follow one ?, joined by &: quota=15GiB, max-object=5MiB, cover=DIR,
accepts=png,jpeg,mp3,text, ca=FILE, and for sharing read=URL and shared=PATH.
On S3, Nextcloud and ownCloud, read=auto has strew set up that read access.
A missing folder is created. A place that holds a vault is refused.
With --key-file the vault needs that file as well as the passphrase. It is made
if it is missing, and a shred then holds even against all providers together.)",
        .examples = {"strew init a=/mnt/a b=/mnt/b c=dav+https://me@dav.example.com/strew",
                     "strew init --parity 2 a=/mnt/a b=/mnt/b c=/mnt/c d=/mnt/d e=/mnt/e"},
        .parameters = {{"ACCOUNT", "NAME=URL", &accounts_, {}, 1},
                       {"--parity", "How many accounts may be lost (default 1)", &parity_, "M"}}};
  }

  Exit run(Session& session) override {
    std::vector<AccountSpec> accounts = parse_accounts(accounts_);
    const std::optional<size_t> parity =
        parity_ ? std::optional(parse_parity(*parity_)) : std::nullopt;
    check_vault_plan(accounts, parity);
    check_is_apart("home", session.home(), accounts);
    if (Vault::exists_in(session.home())) {
      throw Error(Fault::exists,
                  fmt::format("the home {} already holds a vault", quote(session.home().native())),
                  "Name another home with --home.");
    }
    fill_in_secrets(session, accounts);
    fill_in_read_secrets(session, accounts);
    Vault vault = create_vault(session.home(), session.secrets().new_passphrase(), accounts, parity,
                               session.environment());
    describe(session.console(), vault, session.environment().key_file.has_value());
    tell_of_browsers(session.console(), vault, accounts);
    if (const auto& key_file = session.environment().key_file) {
      session.console().warn(fmt::format(
          "the vault also needs the key file {}, which no account holds: without it "
          "nobody can read the files. Keep a copy elsewhere, and replace that copy after "
          "every shred",
          quote(key_file->native())));
    }
    return Exit::done;
  }

 private:
  std::vector<std::string> accounts_;
  std::optional<std::string> parity_;
};

}  // namespace

std::unique_ptr<Command> init_command() { return std::make_unique<Init>(); }

}  // namespace strew::cli
