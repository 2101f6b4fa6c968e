#include "cli/sharing.h"

#include <fcntl.h>
#include <fmt/format.h>

#include <algorithm>

#include "base/text.h"
#include "overlay/sharing/outgoing.h"

namespace strew::cli {
namespace {

template <typename Work>
bool or_warn(Console& console, const Work& work) {
  try {
    work();
    return true;
  } catch (const Error& error) {
    return was_announced(console, error);
  }
}

}  // namespace

bool was_announced(Console& console, const Pending& pending) {
  if (pending)
    console.warn(
        pending->within("word of a change to your shares waits for `strew sync` or `strew serve`"));
  return !pending;
}

WithNetwork with(Network& network) {
  return [&network](const std::function<void(Network&)>& work) { work(network); };
}

bool pass_on_changes(Console& console, Vault& vault, const Digest& before) {
  return or_warn(console, [&] {
    if (sharing_digest(vault).is_nil()) return;
    const std::jthread progress = console.show_progress();
    update_shares(vault);
    if (sharing_digest(vault) == before) return;
    Network network(vault);
    announce(vault, network, Renew::nothing);
  });
}

bool renew_shares(Console& console, Vault& vault) {
  return or_warn(console, [&] {
    const std::jthread progress = console.show_progress();
    tidy_shares(vault);
    Network network(vault);
    announce(vault, network, Renew::everything);
  });
}

Parameter network_parameter(std::vector<std::string>* names) {
  return {"--network", "Use this DHT instead of the vault's; repeats", names, "HOST:PORT"};
}

std::unique_ptr<Network> choose_network(Session& session, const std::vector<std::string>& names,
                                        Vault*& vault) {
  if (!names.empty()) {
    dht::PeerOptions options;
    std::ranges::transform(names, std::back_inserter(options.join), network_name);
    return std::make_unique<Network>(options);
  }
  if (vault == nullptr && !Vault::exists_in(session.home())) {
    throw Error(Fault::invalid, "no network is named, and this home has no vault that knows one",
                "Add --network HOST:PORT.");
  }
  if (vault == nullptr) vault = &session.open_to_read();
  return std::make_unique<Network>(*vault);
}

Parameter share_ca_parameter(std::optional<std::string>* file) {
  return {"--share-ca", "Trust this certificate authority for others' shares", file, "FILE"};
}

ReceiveOptions receive_options(const Session& session, const std::optional<std::string>& ca_file) {
  ReceiveOptions options{.allow_local = session.allow_local()};
  if (ca_file) options.ca_file = std::filesystem::absolute(File::open(*ca_file, O_RDONLY).path());
  return options;
}

std::string quoted_names(const std::vector<std::string>& names) {
  std::string text;
  for (size_t i = 0; i < names.size(); ++i) {
    text.append(i == 0 ? "" : i + 1 == names.size() ? " and " : ", ").append(quote(names[i]));
  }
  return text;
}

}  // namespace strew::cli
