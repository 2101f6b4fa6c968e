#include "overlay/sharing/sender.h"

#include <fmt/format.h>

#include "overlay/dht/endpoint.h"
#include "vault/api/records.h"

namespace strew {
namespace {

constexpr std::string_view kOwnNodeNote = "own node";
/// Below the ports that Linux hands out to others.
constexpr uint64_t kFirstOwnPort = 20'000;
constexpr uint64_t kOwnPorts = 12'000;

/// The claim holds a tag of the secret, so it stops opening the share when that changes.
class ShareConversation final : public direct::Conversation {
 public:
  ShareConversation(ShareSender& sender, ByteView claim) : sender_(sender), claim_(claim) {}

  Buffer answer(ByteView request, const std::stop_token& stop) override {
    return sender_.answer(claim_, request, stop);
  }
  void check() override { sender_.check(claim_); }

 private:
  ShareSender& sender_;
  const Bytes claim_;
};

}  // namespace

std::unique_ptr<direct::Conversation> DirectShares::begin(ByteView claim, const Key& /*secret*/) {
  sender_.admit(claim);
  return std::make_unique<ShareConversation>(sender_, claim);
}

std::string own_node_address(const Vault& vault) {
  const HomeNotes home(vault);
  const uint64_t port =
      kFirstOwnPort + from_big_endian(home.blind(kOwnNodeNote).view()) % kOwnPorts;
  return home.load(kOwnNodeNote).value_or(fmt::format("[::]:{}", port));
}

void note_own_node_address(const Vault& vault, const std::string& address) {
  if (own_node_address(vault) != address) HomeNotes(vault).store(kOwnNodeNote, address);
}

std::vector<std::string> own_node_names(const Vault& vault) {
  const std::string address = own_node_address(vault);
  const auto [host, port] = dht::parse_host_port(address);
  if (host != "0.0.0.0" && host != "::") return {address};
  std::vector<std::string> names;
  for (const dht::LocalAddress& local : dht::local_addresses(dht::resolve({host, port}).at(0).ip)) {
    const dht::Endpoint at{local.ip, port};
    // A public IPv6 address would tell the link's readers where the home is.
    const bool is_last_resort =
        at.is_loopback() || (at.is_v6() && dht::scope_of(at) == dht::Scope::global);
    if (!local.is_temporary && (!is_last_resort || names.empty())) names.push_back(at.text());
  }
  return names;
}

}  // namespace strew
