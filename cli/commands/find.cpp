#include <fcntl.h>
#include <fmt/format.h>

#include <algorithm>
#include <charconv>

#include "base/text.h"
#include "cli/commands.h"
#include "cli/friends.h"
#include "cli/sharing.h"
#include "cli/wording.h"
#include "overlay/sharing/incoming.h"
#include "overlay/sharing/sketching.h"

// The two ways to learn of others' shares: `inbox` and `search`.
namespace strew::cli {
namespace {

std::string shown_name(ByteView name, bool is_folder) {
  return printable(name) + (is_folder ? "/" : "");
}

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

class Search final : public Command {
 public:
  Syntax syntax() override {
    return {.name = "search",
            .summary = "Find public shares, by words or by likeness to a file",
            .details = R"(It looks in names, tags and descriptions, ignores case and accents, and
forgives one wrong, missing, added or swapped letter in each word. The best hits
come first. --like finds files with largely the same bytes or text; it does not
recognise a picture, sound or film that was encoded again.)",
            .examples = {"strew search tidal physics", "strew search --like draft.txt",
                         "strew search --network dht.example.org:6881 tides    # needs no vault"},
            .parameters = {{"WORD", "What to look for", &words_},
                           {"--like", "Look for what is like this local file", &like_, "FILE"},
                           {"--limit", "Show only the best N", &limit_, "N"},
                           network_parameter(&networks_)}};
  }

  Exit run(Session& session) override {
    Console& console = session.console();
    if (words_.empty() != like_.has_value()) {
      throw Error(Fault::invalid, "search takes either words or --like FILE",
                  "See `strew search --help`.");
    }
    const size_t most = limit();
    const auto sketches = like_ ? sketches_of(*like_, console) : std::vector<dht::Sketch>();
    std::string query;
    for (const std::string& word : words_) query.append(word).append(" ");

    Vault* vault = nullptr;
    const std::unique_ptr<Network> network = choose_network(session, networks_, vault);
    const std::vector<Found> hits = like_ ? find_alike(*network, sketches, most, console)
                                          : find_by_words(*network, query, most, console);
    const std::vector<Friend> friends = vault ? list_friends(*vault) : std::vector<Friend>();
    for (const Found& hit : hits) show(console, hit, friends);
    if (hits.empty()) console.notice("nothing was found");
    return Exit::done;
  }

 private:
  size_t limit() const {
    if (!limit_) return SIZE_MAX;
    size_t most = 0;
    const char* end = limit_->data() + limit_->size();
    if (std::from_chars(limit_->data(), end, most).ptr != end || most == 0) {
      throw Error(Fault::invalid, "--limit takes a number from 1, not " + quote(*limit_));
    }
    return most;
  }

  void show(Console& console, const Found& hit, const std::vector<Friend>& friends) const {
    const Card& card = hit.card;
    const std::string reference = format_reference(hit.reference);
    const std::string publisher = format_id(card.publisher);
    JsonObject object;
    object.text("ref", reference)
        .name("name", card.name)
        .text("type", card.is_folder ? "dir" : "file")
        .number("size", card.size)
        .text("publisher", publisher)
        .text("description", card.description);
    const auto percent = static_cast<uint64_t>(hit.likeness * 100);
    console.print(like_ ? object.number("likeness_percent", percent)
                        : object.number("words", hit.words_matched).number("typos", hit.distance));

    std::string by = publisher;
    for (const Friend& one : friends) {
      if (one.id == card.publisher) by = "your friend " + quote(one.name);
    }
    console.print(fmt::format("{}  {}{}", shown_name(card.name, card.is_folder),
                              format_size(card.size),
                              like_ ? fmt::format("  {}% alike", percent) : ""));
    if (!card.description.empty()) console.print("    " + printable(card.description));
    console.print(fmt::format("    by {}\n    {}", by, reference));
  }

  std::vector<std::string> words_;
  std::vector<std::string> networks_;
  std::optional<std::string> like_;
  std::optional<std::string> limit_;
};

}  // namespace

std::unique_ptr<Command> inbox_command() { return std::make_unique<ShowInbox>(); }
std::unique_ptr<Command> search_command() { return std::make_unique<Search>(); }

}  // namespace strew::cli
