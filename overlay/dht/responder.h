#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <mutex>

#include "crypto/key.h"
#include "overlay/dht/contacts.h"
#include "overlay/dht/rings.h"
#include "overlay/dht/store.h"
#include "overlay/dht/transport.h"

namespace strew::dht {

/// The kHandQuery for a record, without its token. There is none for an item whose salt is unknown.
std::optional<Query> hand_query(const Store::Record& record);

/// A full peer's answers: it verifies what it is sent, and keeps it in a Store.
class Responder final : public Service {
 public:
  using GreetingListener = std::function<void(const Endpoint& greeter, const Address& local)>;

  explicit Responder(const PeerOptions& options);

  Answer answer(const Query& query, const Endpoint& from) override;
  std::optional<Item> find_item(const NodeId& target) override;
  void keep_item(const Item& item, const Endpoint& from) override;

  Rings& rings() { return rings_; }
  Store& store() { return store_; }
  /// The nodes that it names.
  const std::shared_ptr<Contacts>& contacts() const { return contacts_; }

  /// `listener` is told of each greeting, on a transport's thread. Waits for the last one's calls.
  void on_greeting(GreetingListener listener);

 private:
  /// Shows that its bearer can receive at `from`, and so is the party to charge.
  Bytes token_for(const Endpoint& from, int periods_ago) const;
  bool has_token(const Query& query, const Endpoint& from) const;
  Answer dispatch(const Query& query, const Endpoint& from);
  Answer list(const NodeId& target, const Fields& arguments);
  Answer read(const Query& query, const NodeId& target, const Endpoint& from);
  Status write(const Query& query, const Endpoint& from, Fields& reply);
  /// A record that is handed on comes with the time `until` which its sender would have kept it.
  Status add(const Fields& arguments, const Endpoint& from, std::optional<int64_t> until,
             Fields& reply);
  Status keep(const Item& item, const Endpoint& from, std::optional<int64_t> until = {});
  void report_failure();

  const Clock& clock_;
  Reporter* const reporter_;
  const Key token_key_ = random_id<Key>();
  std::atomic<bool> has_reported_ = false;

  const std::shared_ptr<Contacts> contacts_ = std::make_shared<Contacts>();
  std::mutex greeting_mutex_;
  GreetingListener on_greeting_;
  Store store_;
  Rings rings_;
};

}  // namespace strew::dht
