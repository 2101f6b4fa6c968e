#pragma once

#include <memory>
#include <stop_token>

#include "base/buffer.h"
#include "crypto/signature.h"
#include "overlay/dht/peer.h"

// The owner's end of direct transfer. docs/direct.md gives the protocol.
namespace strew::direct {

inline constexpr size_t kMostClaimBytes = 64;
inline constexpr size_t kMostRequestBytes = 64 * kKiB;
inline constexpr size_t kMostAnswerBytes = 4 * kMiB + 64 * kKiB;

/// Answers one caller, for as long as its connection lasts.
class Conversation {
 public:
  virtual ~Conversation() = default;

  /// Several threads may call at once, and it may wait for accounts. The fault and the cause of an
  /// Error go to the caller. After Fault::missing, Fault::denied or Fault::invalid the connection
  /// is closed, and answers that still wait to be sent are dropped.
  virtual Buffer answer(ByteView request, const std::stop_token& stop) = 0;
  /// Asked often while answers wait to be sent, on a thread that may wait for accounts. If it
  /// throws, that is treated as an Error of `answer`.
  virtual void check() = 0;
};

/// What a host offers. Any thread may call it, and it may wait for accounts.
class Offer {
 public:
  virtual ~Offer() = default;

  /// The secret that a caller must prove to have, for a claim that anyone may have sent. Throws
  /// Fault::missing if nothing is offered under it.
  virtual Key secret_for(ByteView claim) = 0;
  /// For a caller that has proved to have `secret`. Throws as `Conversation::answer` does.
  virtual std::unique_ptr<Conversation> begin(ByteView claim, const Key& secret) = 0;
};

/// Lets callers find this device under the signer's key, and answers them, until it is destroyed.
/// Several devices may do so under one key.
class Host {
 public:
  /// Returns at once, and keeps trying in the background. `peer` is a full one, and has at most one
  /// host at a time. It and `offer` must outlive this.
  Host(dht::Peer& peer, const Signer& signer, Offer& offer);
  /// Cuts the connections, and waits for calls to the offer.
  ~Host();
  Host(const Host&) = delete;
  Host& operator=(const Host&) = delete;

  /// Why callers cannot find it at present. Empty while the first try is under way.
  std::optional<Error> trouble() const;
  /// Whether a node will ring it at present.
  bool is_present() const;

 private:
  struct Parts;

  std::unique_ptr<Parts> parts_;
};

}  // namespace strew::direct
