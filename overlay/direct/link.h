#pragma once

#include <memory>
#include <optional>
#include <stop_token>
#include <string>
#include <vector>

#include "base/buffer.h"
#include "base/reporter.h"
#include "crypto/signature.h"

// The recipient's end of direct transfer. docs/direct.md gives the protocol.
namespace strew::direct {

struct LinkOptions {
  /// Whom to call, and what to ask for. See `Offer`.
  PublicKey host;
  Bytes claim;
  Key secret;
  /// The networks that the host named. They are a stranger's word.
  std::vector<std::string> networks;
  /// The networks that this user named, which may be local ones.
  std::vector<std::string> own_networks;
  /// Lets the host and its networks be at any loopback or private address.
  bool allow_local = false;
  /// Asks only the nodes that are named, and so makes no lookup in a network that they are part of.
  bool stays_at_named_nodes = false;
  /// Is told how the link runs. It must outlive the link.
  Reporter* reporter = nullptr;
};

/// The names of `options.networks` and `options.own_networks` that may be contacted. Throws
/// Fault::denied, saying how to allow it, if that leaves none.
std::vector<std::string> usable_networks(const LinkOptions& options);

/// How a connection runs.
enum class Route : uint8_t { tcp, utp, relay };

/// An authenticated and encrypted connection to any running host of one key. It connects when it
/// is first asked, and again after a break or a long rest. Any number of threads may call at once.
class Link {
 public:
  /// Contacts nothing yet.
  explicit Link(LinkOptions options);
  /// No call may still be running.
  ~Link();
  Link(const Link&) = delete;
  Link& operator=(const Link&) = delete;

  /// The host's answer. Requests are answered about in the order in which they were made. One that
  /// a break has cut off is sent once more, so asking twice must do no harm.
  ///
  /// Throws the host's own Error; Fault::missing if the host offers nothing under the claim, or
  /// under another secret; Fault::unreachable, within seconds, if no host is online or it stalls;
  /// Fault::denied for an address that is not allowed, or a peer that is not the host;
  /// Fault::full if only a relay would do, and its quota is used up;
  /// Fault::corrupt for an answer longer than `limit`; Fault::cancelled.
  Buffer ask(ByteView request, size_t limit, const std::stop_token& stop = {});

  /// That of the latest connection. Empty before the first.
  std::optional<Route> route() const;

 private:
  struct Parts;

  std::unique_ptr<Parts> parts_;
};

}  // namespace strew::direct
