#include <algorithm>

#include "base/text.h"
#include "cli/commands.h"
#include "cli/friends.h"
#include "cli/sharing.h"
#include "cli/wording.h"
#include "overlay/sharing/incoming.h"

namespace strew::cli {
namespace {

class ShowInbox final : public Command {
 public:
  Syntax syntax() override {
    return {.name = "inbox",
            .summary = "List what friends share with you",
            .details = R"(Download a share with `strew fetch`, or browse it under shared/ with
`strew serve`. It exits with 3 if something in a mailbox was refused, or a
friend's mailbox is out of reach.)",
            .examples = {"strew inbox", "strew inbox --folder ~/Dropbox/alice-shared"},
            .parameters = {places_.folder_parameter(), places_.ca_parameter()}};
  }

  Exit run(Session& session) override {
    Console& console = session.console();
    const ReceiveOptions options = places_.options(session);
    Vault& vault = session.open_to_read();
    if (vault.has_quorum() && places_.remember_folders(vault)) vault.commit();
    look_for_answers(console, vault, Look::briefly);
    const std::vector<Friend> friends = list_friends(vault);
    Network network(vault);
    const std::vector<InboxProblem> problems = poll_mailboxes(vault, network, friends, options);
    for (const InboxProblem& problem : problems) {
      console.warn(problem.error.within("the mailbox of " + quote(problem.from.name)));
    }

    std::vector<Row> rows;
    bool is_explained = !problems.empty();
    for (const Friend& sender : friends) {
      for (const InboxItem& item : known_shares(vault, sender)) rows.push_back(show(console, item));
      const auto is_theirs = [&](const InboxProblem& one) { return one.from.id == sender.id; };
      if (!is_mailbox_gone(vault, sender) || std::ranges::any_of(problems, is_theirs)) continue;
      is_explained = true;
      console.notice(quote(sender.name) +
                     " keeps no mailbox for you any more: they have removed you, or their read "
                     "access has changed or ended and they must invite you again");
    }
    if (!rows.empty()) {
      console.print(format_table(rows));
    } else if (!is_explained) {
      console.notice("nothing is shared with you; you see only friends who have added you too");
    }
    return problems.empty() ? Exit::done : Exit::incomplete;
  }

 private:
  static Row show(Console& console, const InboxItem& item) {
    const ShareEntry& entry = item.entry;
    const std::string reference = format_reference(item.reference());
    console.print(JsonObject()
                      .text("ref", reference)
                      .text("from", item.from.name)
                      .text("from_id", format_id(item.from.id))
                      .name("name", entry.name)
                      .text("type", entry.is_folder ? "dir" : "file")
                      .number("size", entry.size)
                      .number("files", entry.files)
                      .time("created", entry.created)
                      .flag("direct", entry.ticket.direct().has_value()));
    return {printable(item.from.name), shown_name(entry.name, entry.is_folder),
            format_size(entry.size) + (entry.ticket.direct() ? ", direct" : ""), reference};
  }

  PlaceFlags places_;
};

}  // namespace

std::unique_ptr<Command> inbox_command() { return std::make_unique<ShowInbox>(); }

}  // namespace strew::cli
