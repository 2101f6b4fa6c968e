#include <fmt/format.h>

#include "base/text.h"
#include "base/time_text.h"
#include "cli/commands.h"
#include "cli/friends.h"
#include "cli/sharing.h"
#include "cli/wording.h"
#include "overlay/sharing/answers.h"

// Making invitations, listing them and withdrawing them. `friend add` takes them.
namespace strew::cli {
namespace {

JsonObject invitation_as_json(const Vault& vault, const SentInvitation& sent) {
  JsonObject object;
  object.text("name", sent.name)
      .text("invitation", sent.text)
      .text("state", sent.shown_state(vault.environment().clock.now()))
      .time("created", sent.created)
      .time("expires", sent.expires)
      .flag("needs_reply", !sent.names_networks);
  if (!sent.answer) return object;
  return object.text("id", format_id(sent.answer->person))
      .text("fingerprint", pair_fingerprint(Identity(vault).id(), sent.answer->person));
}

class Invite final : public Command {
 public:
  Syntax syntax() override {
    return {.name = "invite",
            .summary = "Print an invitation for a new friend",
            .details =
                R"(Send it in a way that you trust: it works once, for whoever uses it first. It
names your networks and your accounts' read access. Your friend gives it to
`strew friend add`. Their answer comes back over your network, and your next
command about files, friends or shares, or a running `strew serve`, takes it.
Without a network they send you a reply, which you give to `strew friend add`.)",
            .examples = {"strew invite bob", "strew invite bob --expires 2h"},
            .parameters = {{"NAME", "What you will call them; only you see it", &name_},
                           {"--expires", "How long it works; 7d by default", &expires_, "AGE"}}};
  }

  Exit run(Session& session) override {
    Console& console = session.console();
    check_friend_name(name_);
    const std::chrono::seconds life =
        expires_ ? parse_duration(*expires_) : std::chrono::seconds(kInvitationLife);
    check_invitation_life(life);
    Vault& vault = session.open_to_change("inviting").vault();
    const bool replaces = !invitations_for(vault, name_).empty();
    look_for_answers(console, vault, replaces ? Look::fully : Look::briefly);
    if (!replaces) session.leave_shares_alone();
    Network network(vault);
    const SentInvitation sent = invite(vault, with(network), name_, life, console);
    console.print(invitation_as_json(vault, sent));
    console.print(sent.text);
    console.notice(fmt::format(
        "send this to {} alone, for `strew friend add`; it works once, until {}{}",
        quote(sent.name), format_utc(sent.expires),
        sent.names_networks ? "" : ". You use no network, so they must send you their reply"));
    if (!sent.names_networks && !sent.names_places) {
      console.warn(
          "they cannot learn of what you share with them, as you have neither a network, over "
          "which shares go directly, nor read access; after either `strew network join` or `strew "
          "account set`, invite them again");
    }
    return Exit::done;
  }

 private:
  std::string name_;
  std::optional<std::string> expires_;
};

class InvitationList final : public Command {
 public:
  Syntax syntax() override {
    return {.name = "invitation list",
            .summary = "List the invitations that have made no friend yet",
            .details =
                R"(One that is held has an answer which was found after it expired, or while another
friend had its name. Compare the fingerprint with whoever you invited, and if it
is the same, give the id to `strew friend add`.)",
            .examples = {"strew invitation list"}};
  }

  Exit run(Session& session) override {
    Console& console = session.console();
    Vault& vault = session.open_to_read();
    look_for_answers(console, vault, Look::fully);
    const Timestamp now = vault.environment().clock.now();
    std::vector<Row> rows;
    std::vector<std::string> hints;
    for (const SentInvitation& sent : sent_invitations(vault)) {
      const std::string state(sent.shown_state(now));
      if (state.empty()) continue;
      console.print(invitation_as_json(vault, sent));
      rows.push_back({printable(sent.name), state, "until " + format_utc(sent.expires)});
      if (!sent.answer) continue;
      hints.push_back(fmt::format("if {} sees the fingerprint {}, run `strew friend add {} {}`",
                                  quote(sent.name),
                                  pair_fingerprint(Identity(vault).id(), sent.answer->person),
                                  shell_word(sent.name), format_id(sent.answer->person)));
    }
    if (!rows.empty()) console.print(format_table(rows));
    for (const std::string& hint : hints) console.notice(hint);
    return Exit::done;
  }
};

class InvitationWithdraw final : public Command {
 public:
  Syntax syntax() override {
    return {.name = "invitation withdraw",
            .summary = "Make an invitation stop working",
            .details = "An answer that no device of yours has taken yet does not count either.",
            .examples = {"strew invitation withdraw bob"},
            .parameters = {{"NAME", "As in `strew invitation list`", &name_}}};
  }

  Exit run(Session& session) override {
    Console& console = session.console();
    Vault& vault = session.open_to_change("withdrawing an invitation").vault();
    Network network(vault);
    withdraw_invitations(vault, with(network), name_, console);
    console.print(JsonObject().text("name", name_));
    console.summarise(fmt::format("Withdrew the invitation for {}.", quote(name_)));
    return Exit::done;
  }

 private:
  std::string name_;
};

}  // namespace

std::unique_ptr<Command> invite_command() { return std::make_unique<Invite>(); }
std::unique_ptr<Command> invitation_list_command() { return std::make_unique<InvitationList>(); }
std::unique_ptr<Command> invitation_withdraw_command() {
  return std::make_unique<InvitationWithdraw>();
}

}  // namespace strew::cli
