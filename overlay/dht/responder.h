#pragma once

#include <atomic>

#include "crypto/key.h"
#include "overlay/dht/rings.h"
#include "overlay/dht/store.h"
#include "overlay/dht/transport.h"

namespace strew::dht {

/// A full peer's answers: it verifies what it is sent, and keeps it in a Store.
class Responder final : public Service {
 public:
  explicit Responder(const PeerOptions& options);

  Answer answer(const Query& query, const Endpoint& from) override;
  std::optional<Item> find_item(const NodeId& target) override;
  void keep_item(const Item& item, const Endpoint& from) override;

  Rings& rings() { return rings_; }

 private:
  /// Shows that its bearer can receive at `from`, and so is the party to charge.
  Bytes token_for(const Endpoint& from, int periods_ago) const;
  bool has_token(const Query& query, const Endpoint& from) const;
  Answer dispatch(const Query& query, const Endpoint& from);
  Answer list(const NodeId& target, const Fields& arguments);
  Status add(const Fields& arguments, const Endpoint& from, Fields& reply);
  Status keep(const Item& item, const Endpoint& from);
  void report_failure();

  const Clock& clock_;
  Reporter* const reporter_;
  const Key token_key_ = random_id<Key>();
  std::atomic<bool> has_reported_ = false;
  Store store_;
  Rings rings_;
};

}  // namespace strew::dht
