#include "overlay/dht/values.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/record.h"
#include "base/text.h"
#include "crypto/hash.h"
#include "overlay/dht/lookup.h"

namespace strew::dht {
namespace {

constexpr size_t kLinkBytes = 990;

/// The item at a value's own address. What does not fit in it lies in links, whose salts depend on
/// the whole value: so a chain is never overwritten, and replacing the head switches it at once.
struct Head {
  uint64_t size = 0;
  Digest digest;  // Nil if there are no links.
  Bytes start;

  size_t links() const { return (size - start.size() + kLinkBytes - 1) / kLinkBytes; }
  Bytes link_salt(ByteView salt, size_t link) const {
    return Bytes(
        sha256("strew 1 link" + Bytes(digest.view()) + to_big_endian(link) + Bytes(salt)).view());
  }
  Bytes encode() const {
    return RecordWriter().number(kRecordVersion).number(size).id(digest).bytes(start).finish();
  }
};

Head head_of(ByteView value) {
  return {value.size(), value.size() > kMostUnchainedBytes ? sha256(value) : Digest(),
          Bytes(value.substr(0, kMostUnchainedBytes))};
}

Head parse_head(const Item& item) {
  try {
    RecordReader record(string_in(item).value_or(""));
    if (record.number() > kRecordVersion) {
      throw Error(Fault::newer_format, "it was written by a later strew", "Upgrade strew.");
    }
    Head head{record.number(kMostValueBytes), record.id<Digest>(), Bytes(record.bytes())};
    if (head.start.size() != std::min<uint64_t>(head.size, kMostUnchainedBytes)) {
      throw Error(Fault::corrupt, "its length is wrong");
    }
    return head;
  } catch (const Error& error) {
    throw error.within("cannot read a record in the network");
  }
}

void check_size(std::string_view what, size_t size, size_t limit) {
  if (size <= limit) return;
  throw Error(Fault::invalid,
              fmt::format("a {} of {} bytes is too long for the network", what, size),
              fmt::format("The limit is {}.", format_size(limit)));
}

/// What the network says about one item.
struct Survey {
  std::optional<Item> newest;
  std::vector<Witness> replicas;

  bool holds_newest(const Witness& node) const {
    return node.results.number("seq") == newest->sequence &&
           node.results.bytes("v") == newest->bencoded;
  }
  bool is_at_named_nodes() const {
    return std::ranges::all_of(replicas, [this](const Witness& node) {
      return node.seed != Seed::Kind::named || holds_newest(node);
    });
  }
  bool is_lasting(const Router& router) const {
    return std::ranges::any_of(replicas, [&](const Witness& node) {
      return node.runs_strew() && holds_newest(node) && speaks_for_network(router, node);
    });
  }
};

/// The lookups that find an item's nodes. Stock nodes have it where any BitTorrent client would
/// put it, and strew's keep it for longer.
std::vector<std::vector<Witness>> find_holders(Router& router, const NodeId& target,
                                               bool strew_nodes_suffice) {
  std::vector<std::vector<Witness>> lookups;
  if (strew_nodes_suffice) {
    lookups.push_back(look_up(router, target, {"get"}));
    if (has_other_node(lookups.back(), Software::old)) return lookups;
  }
  lookups.push_back(look_up_among_all(router, target, {"get"}));
  if (!strew_nodes_suffice && router.with_stock_nodes() != 0) {
    lookups.push_back(look_up(router, target, {"get"}));
  }
  return lookups;
}

Survey survey(Router& router, const ValueAddress& address) {
  const auto& [key, salt, strew_nodes_suffice] = address;
  check_size("salt", salt.size(), kMostSaltBytes);
  std::vector<Witness> witnesses;
  std::vector<Witness> replicas;
  for (std::vector<Witness>& found :
       find_holders(router, item_target(key, salt), strew_nodes_suffice)) {
    std::ranges::copy(found, std::back_inserter(witnesses));
    // A lookup among strew's nodes also meets stock ones, anywhere.
    std::erase_if(found, [](const Witness& each) {
      return each.is_passed_over && !each.runs_strew() && !each.seed;
    });
    add_witnesses(replicas, replicas_among(std::move(found)));
  }
  std::optional<Item> newest;
  for (const Witness& witness : witnesses) {
    const Fields& results = witness.results;
    // Of two values with one sequence, every reader picks the same.
    const std::pair claim(results.number("seq").value_or(-1), results.bytes("v"));
    if (newest && claim <= std::pair(newest->sequence, ByteView(newest->bencoded))) continue;
    if (results.id<PublicKey>("k") != key) continue;
    if (std::optional<Item> item = parse_item(results, salt)) newest = std::move(item);
  }
  return {std::move(newest), std::move(replicas)};
}

/// Returns whether one of strew's nodes took it.
bool store(Router& router, const Survey& found, const Item& item) {
  const std::vector<Fields> answers =
      offer_record(router, found.replicas, {"put", fields_of(item)});
  if (std::ranges::none_of(answers, has_taken)) throw refusal_error(answers);
  router.count_published(PublicKey::kSize + Signature::kSize + sizeof item.sequence +
                         item.salt.size() + item.bencoded.size());
  return std::ranges::any_of(answers,
                             [](const Fields& each) { return has_status(each, Status::kept); });
}

Written put_head(Router& router, const ValueWrite& write, const Head& head) {
  const ValueAddress address{write.signer.public_key(), write.salt, write.strew_nodes_suffice};
  const Bytes encoded = head.encode();
  const Survey before = survey(router, address);
  int64_t sequence = write.sequence == 0
                         ? milliseconds_of(router.now())
                         : static_cast<int64_t>(std::min<uint64_t>(write.sequence, INT64_MAX));
  if (before.newest && string_in(*before.newest) == encoded) {
    sequence = before.newest->sequence;
  } else if (before.newest) {
    if (before.newest->sequence == INT64_MAX) {
      throw Error(Fault::failed, "a record in the network was frozen by a holder of its key",
                  "It can be written again once it has expired.");
    }
    sequence = std::max(sequence, before.newest->sequence + 1);
  }
  const bool is_lasting =
      store(router, before, sign_item(write.signer, write.salt, sequence, encoded));

  const std::optional<Item> after = survey(router, address).newest;
  if (after && string_in(*after) == encoded)
    return {static_cast<uint64_t>(after->sequence), is_lasting};
  const Status status = after && after->sequence >= sequence ? Status::stale : Status::full;
  throw refusal_error({reply_with(status)});
}

/// One link of the `owner`th value of a batch.
struct Link {
  size_t owner;
  size_t number;
};

std::vector<Link> links_of(const std::vector<Head>& heads) {
  std::vector<Link> links;
  for (size_t owner = 0; owner < heads.size(); ++owner) {
    for (size_t number = 0; number < heads[owner].links(); ++number) {
      links.push_back({owner, number});
    }
  }
  return links;
}

Error broken_chain() {
  return {Fault::corrupt, "a part of a record is gone from the network",
          NextStep::ask_owner_to_sync};
}

}  // namespace

std::vector<ValueRead> get_values(Router& router, const std::vector<ValueAddress>& addresses) {
  std::vector<ValueRead> reads(addresses.size());
  std::vector<Head> heads(addresses.size());
  in_parallel(addresses.size(), [&](size_t i) {
    const Survey found = survey(router, addresses[i]);
    const std::optional<Item>& item = found.newest;
    if (!item) return;
    try {
      heads[i] = parse_head(*item);
      reads[i].value = Value{static_cast<uint64_t>(item->sequence), heads[i].start,
                             found.is_at_named_nodes(), found.is_lasting(router)};
    } catch (const Error& error) {
      reads[i].problem = error;
    }
  });

  const std::vector<Link> links = links_of(heads);
  std::vector<Bytes> pieces(links.size());
  in_parallel(links.size(), [&](size_t i) {
    const ValueAddress& address = addresses[links[i].owner];
    const Bytes salt = heads[links[i].owner].link_salt(address.salt, links[i].number);
    if (const auto item = survey(router, {address.key, salt, address.strew_nodes_suffice}).newest) {
      pieces[i] = string_in(*item).value_or("");
    }
  });
  for (size_t i = 0; i < links.size(); ++i) reads[links[i].owner].value->bytes += pieces[i];
  for (size_t i = 0; i < reads.size(); ++i) {
    if (heads[i].links() == 0) continue;
    const Bytes& whole = reads[i].value->bytes;
    if (whole.size() != heads[i].size || sha256(whole) != heads[i].digest) {
      reads[i] = {.problem = broken_chain()};
    }
  }
  return reads;
}

std::vector<ValueRead> get_values(Peer& peer, const std::vector<ValueAddress>& addresses) {
  return get_values(peer.router(), addresses);
}

std::optional<Value> get_value(Peer& peer, const ValueAddress& address) {
  const ValueRead read = get_values(peer, {address}).front();
  if (read.problem) throw Error(*read.problem);
  return read.value;
}

std::vector<Written> write_values(Router& router, const std::vector<ValueWrite>& writes) {
  std::vector<Head> heads;
  for (const ValueWrite& write : writes) {
    check_size("salt", write.salt.size(), kMostSaltBytes);
    check_size("record", write.bytes.size(), kMostValueBytes);
    heads.push_back(head_of(write.bytes));
  }
  const std::vector<Link> links = links_of(heads);
  std::vector<std::atomic<bool>> has_fleeting_link(writes.size());
  in_parallel(links.size(), [&](size_t i) {
    const auto [owner, number] = links[i];
    const ValueWrite& write = writes[owner];
    const Bytes salt = heads[owner].link_salt(write.salt, number);
    const Bytes piece = write.bytes.substr(kMostUnchainedBytes + number * kLinkBytes, kLinkBytes);
    const Survey found =
        survey(router, {write.signer.public_key(), salt, write.strew_nodes_suffice});
    if (!store(router, found, sign_item(write.signer, salt, 1, piece))) {
      has_fleeting_link[owner] = true;
    }
  });
  std::vector<Written> written(writes.size());
  in_parallel(writes.size(), [&](size_t i) {
    written[i] = put_head(router, writes[i], heads[i]);
    if (has_fleeting_link[i]) written[i].is_lasting = false;
  });
  return written;
}

std::vector<uint64_t> put_values(Router& router, const std::vector<ValueWrite>& writes) {
  std::vector<uint64_t> sequences;
  for (const Written& each : write_values(router, writes)) sequences.push_back(each.sequence);
  return sequences;
}

std::vector<uint64_t> put_values(Peer& peer, const std::vector<ValueWrite>& writes) {
  return put_values(peer.router(), writes);
}

uint64_t put_value(Peer& peer, const ValueWrite& write) {
  return put_values(peer, {write}).front();
}

}  // namespace strew::dht
