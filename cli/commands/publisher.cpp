#include "base/text.h"
#include "cli/commands.h"
#include "cli/session.h"
#include "overlay/sharing/finding/publishers.h"

// Blocking publishers, unblocking them and listing them.
namespace strew::cli {
namespace {

Parameter publisher_parameter(std::string* who) {
  return {"PUBLISHER", "A fingerprint or reference from `search`, an id, or a friend's name", who};
}

/// Prints the JSON, and returns the text.
std::string show_publisher(Console& console, const Publisher& publisher) {
  std::string fingerprint = format_fingerprint(publisher.fingerprint);
  console.print(
      JsonObject().text("fingerprint", fingerprint).text_or_null("friend", publisher.friend_name));
  if (!publisher.friend_name) return fingerprint;
  return fingerprint + " (your friend " + quote(*publisher.friend_name) + ")";
}

class PublisherBlock final : public Command {
 public:
  Syntax syntax() override {
    return {
        .name = "publisher block",
        .summary = "Leave a publisher out of searches, on all your devices",
        .details = R"(They are not told. What they share with you as a friend is not affected, and
nor is a search with --network, which does not open the vault.)",
        .examples = {"strew publisher block 3f9a-07c1-55de-90b2-c4e8-71aa",
                     "strew publisher block strew-public-ag4x..."},
        .parameters = {publisher_parameter(&who_)}};
  }

  Exit run(Session& session) override {
    Vault& vault = session.open_to_change("blocking a publisher").vault();
    const Publisher publisher = block_publisher(vault, who_);
    vault.commit();
    Console& console = session.console();
    console.summarise("Searches now leave out " + show_publisher(console, publisher) + ".");
    return Exit::done;
  }

 private:
  std::string who_;
};

class PublisherUnblock final : public Command {
 public:
  Syntax syntax() override {
    return {.name = "publisher unblock",
            .summary = "Show a publisher in searches again",
            .examples = {"strew publisher unblock 3f9a-07c1-55de-90b2-c4e8-71aa"},
            .parameters = {publisher_parameter(&who_)}};
  }

  Exit run(Session& session) override {
    Vault& vault = session.open_to_change("unblocking a publisher").vault();
    const Publisher publisher = unblock_publisher(vault, who_);
    vault.commit();
    Console& console = session.console();
    console.summarise("Searches show " + show_publisher(console, publisher) + " again.");
    return Exit::done;
  }

 private:
  std::string who_;
};

class PublisherList final : public Command {
 public:
  Syntax syntax() override {
    return {.name = "publisher list",
            .summary = "List the publishers that you have blocked",
            .examples = {"strew publisher list"}};
  }

  Exit run(Session& session) override {
    Console& console = session.console();
    const std::vector<Publisher> blocked = blocked_publishers(session.open_to_read());
    for (const Publisher& publisher : blocked) console.print(show_publisher(console, publisher));
    if (blocked.empty()) console.notice("no publisher is blocked");
    return Exit::done;
  }
};

}  // namespace

std::unique_ptr<Command> publisher_block_command() { return std::make_unique<PublisherBlock>(); }
std::unique_ptr<Command> publisher_unblock_command() {
  return std::make_unique<PublisherUnblock>();
}
std::unique_ptr<Command> publisher_list_command() { return std::make_unique<PublisherList>(); }

}  // namespace strew::cli
