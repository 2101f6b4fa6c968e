#include <fmt/format.h>
#include <unistd.h>

#include "base/text.h"
#include "cli/commands.h"
#include "cli/sharing.h"
#include "cli/wording.h"
#include "overlay/sharing/network/state.h"

namespace strew::cli {
namespace {

JsonObject state_json(const dht::NetworkState& state) {
  return JsonObject()
      .text("network", state.name)
      .flag("answers", state.answers)
      .number("nodes", state.nodes)
      .number("strew_nodes", state.strew_nodes);
}

class NetworkJoin final : public Command {
 public:
  Syntax syntax() override {
    return {
        .name = "network join",
        .summary = "Remember a DHT to use, on all your devices",
        .details =
            R"(Name a strew-bootstrap node, any other node of a BitTorrent DHT, or `mainline` for
the public one. strew finds its own nodes there, which search needs, and says so
if there is none. Your shares are then published there too. strew contacts no DHT
until you name one.

A network's nodes see your IP address and what you search for, and anyone on it
can find your public shares. On `mainline`, they are strangers. A `strew serve`
on both `mainline` and a group's own network makes that one public, for good.)",
        .examples = {"strew network join dht.example.org:6881", "strew network join mainline"},
        .parameters = {{"NETWORK", "HOST:PORT, or mainline", &name_}}};
  }

  Exit run(Session& session) override {
    const std::string name = network_name(name_);
    Vault& vault = session.open_to_change("joining a network").vault();
    join_network(vault, name);
    vault.commit();
    session.leave_shares_alone();
    Console& console = session.console();
    for (const std::string& terms : joining_terms(vault, {name})) console.notice(terms);
    const dht::NetworkState state = probe_networks(vault, {name}).front();
    if (const Pending trouble = trouble_of(state))
      console.warn(trouble->within("the network is remembered, but"));
    if (state.answers) renew_shares(console, vault, Settle::what_is_due);
    console.print(state_json(state).flag("reachable", state.answers));
    console.summarise(fmt::format("This vault now uses the network {}.", quote(name)));
    return Exit::done;
  }

 private:
  std::string name_;
};

class NetworkList final : public Command {
 public:
  Syntax syntax() override {
    return {
        .name = "network list",
        .summary = "List the DHTs that this vault uses, and how each is doing",
        .details =
            R"(It asks each for a few seconds, and counts the nodes that answer, which in a large
network are only some. Whether others can reach this device is known while
`strew serve` runs. A network that is silent, or has no strew node, is warned
about; the exit status is still 0.)",
        .examples = {"strew network list"}};
  }

  Exit run(Session& session) override {
    Console& console = session.console();
    const Vault& vault = session.open_to_read();
    const std::vector<dht::NetworkState> states = probe_networks(vault, list_networks(vault));
    const Waiting waiting = waiting_for_network(vault, Network(vault));
    std::vector<Row> rows;
    for (const dht::NetworkState& state : states) {
      const std::optional<bool> reachable = is_device_reachable(vault, state.name);
      console.print(state_json(state)
                        .text("device", !reachable   ? "not serving"
                                        : *reachable ? "reachable"
                                                     : "not reached")
                        .number("pending_shares", waiting.pending)
                        .number("due_records", waiting.due)
                        .number("records", waiting.publications));
      rows.push_back({printable(state.name),
                      state.answers ? fmt::format("answers: {}, {} of strew's",
                                                  count_of(state.nodes, "node"), state.strew_nodes)
                                    : "silent",
                      !reachable   ? "this device does not serve"
                      : *reachable ? "others can reach this device"
                                   : "no stranger has reached this device"});
    }
    if (rows.empty()) return Exit::done;
    // Scripts read the names alone.
    if (isatty(STDOUT_FILENO) != 0) {
      console.print(format_table(rows));
    } else {
      for (const Row& row : rows) {
        console.print(row[0]);
        console.notice(fmt::format("{} {}; {}", row[0], row[1], row[2]));
      }
    }
    console.flush();
    for (const dht::NetworkState& state : states) {
      if (const Pending trouble = trouble_of(state)) console.warn(*trouble);
    }
    console.notice(in_words(waiting));
    return Exit::done;
  }

 private:
  static std::string in_words(const Waiting& waiting) {
    const std::string kept = count_of(waiting.publications, "record");
    if (waiting.pending + waiting.due == 0) return "nothing waits to be published, of " + kept;
    return fmt::format(
        "waiting to be published: word of {}, and the renewal of {} of {}; `strew sync` or `strew "
        "serve` sends that",
        count_of(waiting.pending, "share"), waiting.due, kept);
  }
};

class NetworkLeave final : public Command {
 public:
  Syntax syntax() override {
    return {.name = "network leave",
            .summary = "Stop using a DHT",
            .details = "What you published there stays until it expires, so unshare it first.",
            .examples = {"strew network leave mainline"},
            .parameters = {{"NETWORK", "As in `strew network list`", &name_}}};
  }

  Exit run(Session& session) override {
    const std::string name = network_name(name_);
    Vault& vault = session.open_to_change("leaving a network").vault();
    session.leave_shares_alone();
    leave_network(vault, name);
    vault.commit();
    session.console().print(JsonObject().text("network", name));
    session.console().summarise(fmt::format("This vault no longer uses {}.", quote(name)));
    const auto is_public = [](const Share& share) { return share.kind == ShareKind::everyone; };
    if (std::ranges::any_of(list_shares(vault), is_public)) {
      session.console().warn(
          "your public shares stay listed there for up to 28 days, even if you unshare them now; "
          "to withdraw them, join it again and unshare them");
    }
    return Exit::done;
  }

 private:
  std::string name_;
};

}  // namespace

std::unique_ptr<Command> network_join_command() { return std::make_unique<NetworkJoin>(); }
std::unique_ptr<Command> network_list_command() { return std::make_unique<NetworkList>(); }
std::unique_ptr<Command> network_leave_command() { return std::make_unique<NetworkLeave>(); }

}  // namespace strew::cli
