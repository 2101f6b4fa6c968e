#include "overlay/sharing/announce.h"

#include <algorithm>
#include <map>
#include <set>
#include <utility>

#include "base/record.h"
#include "base/text.h"
#include "base/worker_pool.h"
#include "overlay/sharing/forward.h"
#include "overlay/sharing/records.h"
#include "vault/api/records.h"
#include "vault/api/sending.h"

namespace strew {
namespace {

constexpr uint64_t kAnnounceVersion = 1;
constexpr std::string_view kLedgerName = "announced";
constexpr size_t kFriendsAtOnce = 4;

/// Without a payload: what it takes to withdraw it.
Bytes encode_terms(const Share& share) {
  RecordWriter texts;
  for (const std::string& text : searchable_texts(share.name, share.tags, share.description)) {
    texts.bytes(text);
  }
  return RecordWriter().number(kAnnounceVersion).bytes(texts.finish()).bytes(share.sketch).finish();
}

dht::Listing decode_terms(const ShareId& share, ByteView record) {
  RecordReader in(record);
  if (in.number() > kAnnounceVersion) {
    throw Error(Fault::newer_format, "a share was published by a later version of strew",
                "Update strew on this device.");
  }
  dht::Listing listing{.id = Bytes(share.view())};
  for (RecordReader texts = in.record(); !texts.at_end();)
    listing.texts.emplace_back(texts.bytes());
  if (const ByteView sketches = in.bytes(); !sketches.empty()) {
    for (RecordReader list(sketches); !list.at_end();) {
      listing.sketches.push_back(dht::Sketch::decode(list.bytes()));
    }
  }
  return listing;
}

/// What this device has seen the network take.
struct Ledger {
  /// The `sharing_digest` at which all mailboxes were right.
  Digest mailboxes;
  /// Of the entry of each public share or forwarded link, together with the networks' names.
  std::set<Digest> published;

  static Ledger load(const HomeNotes& home) {
    const std::optional<Bytes> record = home.load(kLedgerName);
    if (!record) return {};
    RecordReader in(*record);
    if (in.number() != kAnnounceVersion) return {};
    const auto mailboxes = in.id<Digest>();
    const std::vector<Digest> published = in.ids<Digest>();
    return {mailboxes, {published.begin(), published.end()}};
  }
  void save(const HomeNotes& home) const {
    home.store(kLedgerName,
               RecordWriter().number(kAnnounceVersion).id(mailboxes).ids(published).finish());
  }
  bool operator==(const Ledger&) const = default;
};

struct Outbox {
  FriendRecord recipient;
  std::vector<ShareEntry> entries;
};

/// Former friends have one too, which is empty.
std::vector<Outbox> outboxes_of(const Vault& vault, const std::vector<Share>& shares) {
  std::vector<Outbox> outboxes;
  for (FriendRecord& known : friend_records(vault)) {
    Outbox& outbox = outboxes.emplace_back(Outbox{std::move(known)});
    if (outbox.recipient.name.empty()) continue;
    for (const Share& share : shares) {
      if (!share.absent && share.recipients.contains(Bytes(outbox.recipient.id.view())) &&
          outbox.entries.size() < kMostSharesPerFriend) {
        outbox.entries.push_back(entry_of(share));
      }
    }
  }
  return outboxes;
}

struct Mailbox {
  Bytes sealed;
  std::vector<Notification> notifications;
  bool is_at_named_nodes = true;
};

/// Empty if there is none, or it is rubbish, which the recipient could have written.
std::optional<Mailbox> read_mailbox(dht::Peer& peer, const Channel& channel) {
  try {
    const std::optional<dht::Value> value = dht::get_value(peer, channel.mailbox_address());
    if (!value) return std::nullopt;
    return Mailbox{value->bytes, channel.open_mailbox(value->bytes), value->is_at_named_nodes};
  } catch (const Error& error) {
    if (error.fault() != Fault::corrupt) throw;
    return std::nullopt;
  }
}

/// Entries go first, so that a notification never leads nowhere.
void deliver(dht::Peer& peer, const Identity& me, const Outbox& outbox, bool renew) {
  const Channel channel = Channel::to(me, outbox.recipient.id);
  const std::optional<Mailbox> there = read_mailbox(peer, channel);
  // A former friend's mailbox is emptied once, and then left to expire.
  if (outbox.recipient.name.empty()) {
    if (!there) return;
    renew = false;
  }
  renew = renew || (there && !there->is_at_named_nodes);
  std::vector<Notification> wanted;
  std::vector<dht::ValueWrite> entries;
  for (const ShareEntry& entry : outbox.entries) {
    wanted.push_back(channel.notification_of(entry));
    if (renew || !there || std::ranges::count(there->notifications, wanted.back()) == 0) {
      entries.push_back(channel.write_entry(entry));
    }
  }
  if (!entries.empty()) dht::put_values(peer, entries);
  const bool same = there && there->notifications == wanted;
  if (same && !renew) return;
  dht::put_value(peer, channel.write_mailbox(same ? there->sealed : channel.seal_mailbox(wanted)));
}

Digest announcement_digest(const Vault& vault, const std::vector<Share>& shares) {
  const std::vector<ShareId> ended = ended_shares(vault);
  if (shares.empty() && ended.empty()) return {};
  RecordWriter all;
  all.number(ended.size());
  for (const Share& share : shares) {
    if (!share.is_announced()) continue;
    all.bytes(entry_of(share).encode()).number(share.absent ? 1 : 0);
    for (const Recipient& recipient : share.recipients) all.bytes(recipient);
  }
  for (const FriendRecord& known : friend_records(vault)) {
    all.id(known.id).number(known.name.empty() ? 0 : 1);
  }
  for (const std::string& name : list_networks(vault)) all.bytes(name);
  return sha256(all.finish());
}

/// What one announcement leaves to the next of the same call, which corrects it.
struct Carried {
  Renew renew = Renew::nothing;
  /// What may be posted. The first may have brought back a share which another device had just
  /// withdrawn.
  std::map<ShareId, Bytes> posted;
};

class Announcement {
 public:
  Announcement(Vault& vault, Network& network, Carried& carried)
      : vault_(vault), home_(vault), network_(network), me_(vault), carried_(carried) {}

  /// As an `Announce`.
  bool run(const std::vector<Share>& shares) {
    const Digest digest = announcement_digest(vault_, shares);
    const Ledger before = Ledger::load(home_);
    Ledger after{.mailboxes = before.mailboxes};
    if (const bool is_new = digest != before.mailboxes; is_new || renew_ != Renew::nothing) {
      after.mailboxes = write_mailboxes(shares, is_new) ? digest : Digest();
    }
    std::map<ShareId, Bytes> live = record_terms(shares);
    withdraw_ended();
    for (const Share& share : shares) {
      // With no network, the device that is its own node forwards a link when it serves.
      const bool forwards = share.forwarded && network_.exists();
      if (!forwards && !live.contains(share.id)) continue;
      const Digest mark = mark_of(share);
      const bool known = before.published.contains(mark);
      if (forwards ? forward(share, known) : publish(share, live[share.id], known))
        after.published.insert(mark);
    }
    if (after != before) after.save(home_);
    if (index_changed_) vault_.commit();
    if (failure_) throw Error(*failure_);
    return used_network_;
  }

 private:
  /// Throws if the network is out of reach, so that no further step waits for it too.
  dht::Peer& peer() {
    dht::Peer& peer = network_.peer();
    if (std::exchange(used_network_, true)) return peer;
    carried_.renew = std::max(renew_, Renew::entries);
    peer.wait_until_joined();
    peer.take_shortfall();
    return peer;
  }

  /// Throws if a node that the user named lacks something that was written since the last call.
  void require_named_nodes() {
    if (const std::optional<Error> shortfall = peer().take_shortfall()) throw Error(*shortfall);
  }

  template <typename Step>
  bool attempt(const std::string& context, const Step& step) {
    try {
      step();
      return true;
    } catch (const Error& error) {
      if (error.fault() == Fault::cancelled) throw;
      if (!failure_) failure_ = error.within(context);
      return false;
    }
  }

  bool write_mailboxes(const std::vector<Share>& shares, bool with_former_friends) {
    const bool renew = renew_ != Renew::nothing;
    std::vector<Outbox> outboxes = outboxes_of(vault_, shares);
    std::erase_if(outboxes, [&](const Outbox& one) {
      return one.recipient.name.empty() && !with_former_friends;
    });
    const auto is_for_friends = [](const Share& one) { return one.kind == ShareKind::friends; };
    // With no network, nobody waits for word of shares that have ended.
    if (outboxes.empty() || (std::ranges::none_of(shares, is_for_friends) &&
                             (network_.names().empty() || ended_shares(vault_).empty()))) {
      return true;
    }
    dht::Peer& joined = peer();
    WorkerPool workers(kFriendsAtOnce, outboxes.size());
    std::vector<std::future<void>> deliveries;
    deliveries.reserve(outboxes.size());
    for (const Outbox& outbox : outboxes) {
      deliveries.push_back(workers.submit([&] { deliver(joined, me_, outbox, renew); }));
    }
    bool all = true;
    for (size_t i = 0; i < outboxes.size(); ++i) {
      const std::string& name = outboxes[i].recipient.name;
      all &= attempt("writing to " + (name.empty() ? "a former friend" : quote(name)), [&] {
        try {
          deliveries[i].get();
        } catch (const Error& error) {
          // A former friend who jams their own mailbox holds nothing up.
          if (!name.empty() || error.fault() == Fault::unreachable) throw;
        }
      });
    }
    return attempt("writing to friends", [this] { require_named_nodes(); }) && all;
  }

  /// The terms of the public shares that may be posted. They are committed first, so that any
  /// device can withdraw them once the share's own record is gone.
  std::map<ShareId, Bytes> record_terms(const std::vector<Share>& shares) {
    const std::map<ShareId, Bytes> recorded = posted_terms(vault_);
    posted_.insert(recorded.begin(), recorded.end());
    std::map<ShareId, Bytes> live;
    for (const Share& share : shares) {
      if (share.kind != ShareKind::everyone) continue;
      if (!recorded.contains(share.id)) {
        if (vault_.read_only()) continue;
        set_terms(share.id, posted_[share.id] = encode_terms(share));
      }
      live[share.id] = posted_[share.id];
    }
    if (std::exchange(index_changed_, false)) vault_.commit();
    return live;
  }

  void set_terms(const ShareId& share, const Bytes& terms) {
    if (vault_.read_only()) return;
    save_posted_terms(vault_, share, terms);
    index_changed_ = true;
  }

  void withdraw_ended() {
    // The terms stay, so a network that is joined later is still told.
    if (!network_.exists()) return;
    const std::vector<ShareId> ended = ended_shares(vault_);
    std::erase_if(posted_, [&](const auto& posted) {
      if (std::ranges::count(ended, posted.first) == 0) return false;
      dht::Peer& joined = peer();
      return attempt("withdrawing a public share", [&] {
        dht::put_value(joined, write_public_entry(me_, posted.first, std::nullopt));
        dht::withdraw(joined, me_.signer(), decode_terms(posted.first, posted.second));
        require_named_nodes();
        set_terms(posted.first, {});
      });
    });
  }

  Digest mark_of(const Share& share) const {
    RecordWriter mark;
    for (const std::string& name : network_.names()) mark.bytes(name);
    return sha256(mark.bytes(entry_of(share).encode()).finish());
  }

  /// Returns whether the network has it.
  bool forward(const Share& link, bool known) {
    if (known && renew_ == Renew::nothing) return true;
    dht::Peer& joined = peer();
    return attempt("forwarding the link to " + quote(link.path.text()), [&] {
      dht::put_value(joined,
                     write_forward(host_signer(vault_), link.forwarded.value(), link.ticket));
      require_named_nodes();
    });
  }

  /// The same.
  bool publish(const Share& share, ByteView terms, bool known) {
    if (known && renew_ == Renew::nothing) return true;
    dht::Peer& joined = peer();
    return attempt("publishing " + quote(share.path.text()), [&] {
      dht::put_value(joined, write_public_entry(me_, share.id, entry_of(share)));
      if (known && renew_ == Renew::entries) return require_named_nodes();
      dht::Listing listing = decode_terms(share.id, terms);
      listing.payload =
          Card{me_.id(), share.name, share.description, share.is_folder, share.size}.encode();
      dht::publish(joined, me_.signer(), listing);
      require_named_nodes();
    });
  }

  Vault& vault_;
  const HomeNotes home_;
  Network& network_;
  const Identity me_;
  Carried& carried_;
  const Renew renew_ = carried_.renew;
  std::map<ShareId, Bytes>& posted_ = carried_.posted;
  bool used_network_ = false;
  bool index_changed_ = false;
  std::optional<Error> failure_;
};

}  // namespace

Announce announcer(Vault& vault, WithNetwork with_network, Renew renew) {
  return [&vault, with_network = std::move(with_network),
          carried = std::make_shared<Carried>(Carried{renew})](const std::vector<Share>& shares) {
    bool used = false;
    with_network(
        [&](Network& network) { used = Announcement(vault, network, *carried).run(shares); });
    return used;
  };
}

Digest sharing_digest(const Vault& vault) { return announcement_digest(vault, list_shares(vault)); }

std::vector<std::string> searchable_texts(ByteView name, std::vector<std::string> tags,
                                          const std::string& description) {
  tags.emplace(tags.begin(), name);
  if (!description.empty()) tags.push_back(description);
  return tags;
}

Bytes encode_sketches(const std::vector<dht::Sketch>& sketches) {
  RecordWriter list;
  for (const dht::Sketch& sketch : sketches) list.bytes(sketch.encode());
  return list.finish();
}

}  // namespace strew
