#include <fmt/format.h>

#include "base/text.h"
#include "cli/advice/command_wording.h"
#include "cli/commands.h"
#include "cli/sharing.h"

namespace strew::cli {
namespace {

/// Warns if it does not.
bool answers(Console& console, const std::string& name) {
  try {
    dht::Peer({.join = {name}}).wait_until_joined();
    return true;
  } catch (const Error& error) {
    console.warn("the network is remembered, but: " + error.full_text(command_wording()));
    return false;
  }
}

class NetworkJoin final : public Command {
 public:
  Syntax syntax() override {
    return {
        .name = "network join",
        .summary = "Remember a DHT to use, on all your devices",
        .details = R"(Name a strew-bootstrap node, or `mainline` for BitTorrent's public DHT, which
keeps word of a share for about two hours and cannot be searched. strew contacts
no DHT until you name one.)",
        .examples = {"strew network join dht.example.org:6881", "strew network join mainline"},
        .parameters = {{"NETWORK", "HOST:PORT, or mainline", &name_}}};
  }

  Exit run(Session& session) override {
    const std::string name = network_name(name_);
    Vault& vault = session.open_to_change("joining a network").vault();
    join_network(vault, name);
    vault.commit();
    const bool reachable = answers(session.console(), name);
    if (!reachable) session.leave_shares_alone();
    session.console().print(JsonObject().text("network", name).flag("reachable", reachable));
    session.console().summarise(fmt::format("This vault now uses the network {}.", quote(name)));
    return Exit::done;
  }

 private:
  std::string name_;
};

class NetworkList final : public Command {
 public:
  Syntax syntax() override {
    return {.name = "network list",
            .summary = "List the DHTs that this vault uses",
            .examples = {"strew network list"}};
  }

  Exit run(Session& session) override {
    for (const std::string& name : list_networks(session.open_to_read())) {
      session.console().print(JsonObject().text("network", name));
      session.console().print(printable(name));
    }
    return Exit::done;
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
