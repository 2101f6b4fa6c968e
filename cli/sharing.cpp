#include "cli/sharing.h"

#include <fcntl.h>
#include <fmt/format.h>

#include <algorithm>

#include "base/text.h"
#include "overlay/sharing/answers.h"
#include "overlay/sharing/outgoing.h"

namespace strew::cli {
namespace {

std::vector<PendingShare> warn_of_pending(Console& console, const Vault& vault) {
  constexpr size_t kMostNamed = 10;
  std::vector<PendingShare> pending = pending_shares(vault);
  for (size_t i = 0; i < std::min(pending.size(), kMostNamed); ++i) console.warn(pending[i].why);
  if (pending.size() > kMostNamed) {
    console.warn(
        fmt::format("{} more are pending; see `strew shares`", pending.size() - kMostNamed));
  }
  return pending;
}

Pending update(Console& console, Vault& vault, Renew renew) {
  const std::jthread progress = console.show_progress();
  Network network(vault);
  try {
    return update_shares(vault, with(network), renew).pending;
  } catch (const Error& error) {
    // A home that is full, for one, does not undo what the command has done.
    return error.within("the shares are not up to date");
  }
}

}  // namespace

WithNetwork with(Network& network) {
  return [&network](const std::function<void(Network&)>& work) { work(network); };
}

std::vector<PendingShare> pass_on_changes(Console& console, Vault& vault, const Digest& before) {
  const Digest now = sharing_digest(vault);
  if (now.is_nil() || (now == before && !has_outdated_share(vault))) return {};
  const Pending failure = update(console, vault, Renew::nothing);
  std::vector<PendingShare> pending = warn_of_pending(console, vault);
  if (failure && pending.empty()) console.warn(*failure);
  return pending;
}

bool renew_shares(Console& console, Vault& vault) {
  const Pending failure = update(console, vault, Renew::everything);
  if (Network network(vault); !failure) publish_closures(vault, with(network));
  if (!warn_of_pending(console, vault).empty()) return false;
  if (failure) console.warn(*failure);
  return !failure;
}

Parameter network_parameter(std::vector<std::string>* names) {
  return {"--network", "Use this DHT instead of the vault's; repeats", names, "HOST:PORT"};
}

std::unique_ptr<Network> choose_network(Session& session, const std::vector<std::string>& names,
                                        Vault*& vault) {
  if (!names.empty())
    return std::make_unique<Network>(dht::PeerOptions{.join = named_networks(names, nullptr)});
  if (vault == nullptr && !Vault::exists_in(session.home())) {
    throw Error(Fault::invalid, "no network is named, and this home has no vault that knows one",
                "Add --network HOST:PORT.");
  }
  if (vault == nullptr) vault = &session.open_to_read();
  return std::make_unique<Network>(*vault);
}

std::vector<std::string> named_networks(const std::vector<std::string>& names, const Vault* vault) {
  if (names.empty() && vault != nullptr) return list_networks(*vault);
  std::vector<std::string> networks;
  std::ranges::transform(names, std::back_inserter(networks), network_name);
  return networks;
}

void tell_of_directness(Console& console, const Ticket& ticket, bool is_link) {
  const std::optional<DirectSource> source = ticket.direct();
  if (!source) return;
  const std::string what =
      is_link ? fmt::format("this link asks {} for its share; unless that has become a copy, it",
                            quoted_names(source->networks))
              : "this share";
  console.notice(
      what +
      " comes straight from its owner, who must be online, and you learn each other's IP address");
}

Parameter share_ca_parameter(std::optional<std::string>* file) {
  return {"--share-ca", "Trust this certificate authority for others' shares", file, "FILE"};
}

ReceiveOptions receive_options(const Session& session, const std::optional<std::string>& ca_file) {
  ReceiveOptions options{.allow_local = session.allow_local()};
  if (ca_file) options.ca_file = std::filesystem::absolute(File::open(*ca_file, O_RDONLY).path());
  return options;
}

std::string shown_name(ByteView name, bool is_folder) {
  return printable(name) + (is_folder ? "/" : "");
}

std::string quoted_names(const std::vector<std::string>& names) {
  std::string text;
  for (size_t i = 0; i < names.size(); ++i) {
    text.append(i == 0 ? "" : i + 1 == names.size() ? " and " : ", ").append(quote(names[i]));
  }
  return text;
}

}  // namespace strew::cli
