#include "overlay/sharing/announce.h"

#include <algorithm>
#include <map>
#include <set>
#include <utility>

#include "base/record.h"
#include "base/text.h"
#include "base/worker_pool.h"
#include "overlay/sharing/finding/named_files.h"
#include "overlay/sharing/forward.h"
#include "overlay/sharing/outboxes.h"
#include "vault/api/mailboxes.h"
#include "vault/api/records.h"
#include "vault/api/sending.h"

namespace strew {
namespace {

constexpr uint64_t kAnnounceVersion = 1;
constexpr std::string_view kLedgerName = "announced";
constexpr size_t kFriendsAtOnce = 4;

/// Without a payload: what it takes to withdraw it.
Bytes encode_terms(const Vault& vault, const Share& share) {
  RecordWriter texts;
  for (const std::string& text : searchable_texts(share.name, share.tags, share.description)) {
    texts.bytes(text);
  }
  return RecordWriter()
      .number(kAnnounceVersion)
      .bytes(texts.finish())
      .bytes(share.sketch)
      .bytes(dht::encode_files(files_to_name(vault, share)))
      .finish();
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
  if (!in.at_end()) listing.files = dht::decode_files(in.bytes());
  return listing;
}

/// What this device has seen the network and the accounts take.
struct Ledger {
  /// The `sharing_digest` at which all mailboxes were right.
  Digest mailboxes;
  /// Of the entry of each public share or forwarded link, together with the networks' names.
  std::set<Digest> published;
  /// The `placing_digest` at which the mailboxes on the accounts were right.
  Digest placed;

  static Ledger load(const HomeNotes& home) {
    const std::optional<Bytes> record = home.load(kLedgerName);
    if (!record) return {};
    RecordReader in(*record);
    if (in.number() != kAnnounceVersion) return {};
    const auto mailboxes = in.id<Digest>();
    const std::vector<Digest> published = in.ids<Digest>();
    return {
        mailboxes, {published.begin(), published.end()}, in.at_end() ? Digest() : in.id<Digest>()};
  }
  void save(const HomeNotes& home) const {
    RecordWriter out;
    out.number(kAnnounceVersion).id(mailboxes).ids(published).id(placed);
    home.store(kLedgerName, out.finish());
  }
  bool operator==(const Ledger&) const = default;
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
  dht::Value value;
  std::vector<Notification> notifications;
  std::optional<MailboxPlaces> places;
};

/// Empty if there is none, or it is rubbish, which the recipient could have written.
std::optional<Mailbox> read_mailbox(dht::Peer& peer, const Channel& channel) {
  try {
    const std::optional<dht::Value> value = dht::get_value(peer, channel.mailbox_address());
    if (!value) return std::nullopt;
    return Mailbox{*value, channel.open_mailbox(value->bytes), channel.places_in(value->bytes)};
  } catch (const Error& error) {
    if (error.fault() != Fault::corrupt) throw;
    return std::nullopt;
  }
}

/// What all friends' mailboxes in the DHT have in common.
struct Sending {
  dht::Peer& peer;
  const Identity& me;
  MailboxPlaces places;
  Timestamp now;
};

/// Entries go first, so that a notification never leads nowhere. Returns the mailbox's sequence.
uint64_t deliver(const Sending& sending, const Outbox& outbox, bool renew) {
  dht::Peer& peer = sending.peer;
  const Identity& me = sending.me;
  const Channel channel = Channel::to(me, outbox.recipient.id);
  const std::optional<Mailbox> there = read_mailbox(peer, channel);
  // A former friend's mailbox is emptied once, and then left to expire.
  if (outbox.recipient.name.empty()) {
    if (!there) return 0;
    renew = false;
  }
  renew = renew || (there && !there->value.is_at_named_nodes);
  std::vector<Notification> wanted;
  std::vector<dht::ValueWrite> entries;
  for (const ShareEntry& entry : outbox.entries) {
    wanted.push_back(channel.notification_of(entry));
    if (renew || !there || std::ranges::count(there->notifications, wanted.back()) == 0) {
      entries.push_back(channel.write_entry(entry));
    }
  }
  if (!entries.empty()) dht::put_values(peer, entries);
  const MailboxPlaces places = outbox.recipient.name.empty() ? MailboxPlaces() : sending.places;
  const bool same =
      there && there->notifications == wanted && there->places.value_or(MailboxPlaces()) == places;
  if (same && there->value.sequence >= outbox.sequence) {
    return renew ? dht::put_value(peer,
                                  channel.write_mailbox(there->value.bytes, there->value.sequence))
                 : there->value.sequence;
  }
  // A mailbox that has expired may have had a greater sequence than the one on the accounts.
  const uint64_t sequence =
      same || outbox.is_new ? outbox.sequence : std::max(outbox.sequence, sequence_at(sending.now));
  return dht::put_value(peer,
                        channel.write_mailbox(channel.seal_mailbox(wanted, places), sequence));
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
  all.bytes(encode_places(mailbox_places(vault)));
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
    outboxes_ = outboxes_of(vault_, shares);
    // The accounts go first, as they must not wait for a network that is down.
    place_on_accounts(renew_ == Renew::everything);
    const Ledger before = Ledger::load(home_);
    Ledger after{.mailboxes = before.mailboxes};
    if (const bool is_new = digest != before.mailboxes; is_new || renew_ != Renew::nothing) {
      after.mailboxes = write_mailboxes(shares, is_new) ? digest : Digest();
    }
    if (used_accounts_ && is_network_ahead_ && !failure_) place_on_accounts(true);
    after.placed = Ledger::load(home_).placed;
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
    return used_network_ || used_accounts_;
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

  /// Nothing expires there, so a renewal only looks at them along with everything else.
  void place_on_accounts(bool even_if_unchanged) {
    const Digest digest = placing_digest(vault_, outboxes_);
    Ledger ledger = Ledger::load(home_);
    if (digest.is_nil() || vault_.read_only() ||
        (digest == ledger.placed && !even_if_unchanged && !undeleted_mailbox(vault_))) {
      return;
    }
    used_accounts_ = true;
    // Until the pass is over, the accounts may hold anything.
    ledger.placed = {};
    ledger.save(home_);
    attempt("writing to friends", [&] {
      if (const Pending failure = place_outboxes(vault_, outboxes_)) throw Error(*failure);
      ledger.placed = digest;
      ledger.save(home_);
    });
  }

  bool write_mailboxes(const std::vector<Share>& shares, bool with_former_friends) {
    const bool renew = renew_ != Renew::nothing;
    std::vector<Outbox> outboxes = outboxes_;
    std::erase_if(outboxes, [&](const Outbox& one) {
      return one.recipient.name.empty() && !with_former_friends;
    });
    const auto is_for_friends = [](const Share& one) { return one.kind == ShareKind::friends; };
    // With no network, nobody waits for word of shares that have ended.
    if (outboxes.empty() || (std::ranges::none_of(shares, is_for_friends) &&
                             (network_.names().empty() || ended_shares(vault_).empty()))) {
      return true;
    }
    MailboxPlaces places = first_places(mailbox_places(vault_));
    if (!network_.exists() && !places.empty()) return true;
    const Sending sending{peer(), me_, std::move(places), vault_.environment().clock.now()};
    WorkerPool workers(kFriendsAtOnce, outboxes.size());
    std::vector<std::future<uint64_t>> deliveries;
    deliveries.reserve(outboxes.size());
    for (const Outbox& outbox : outboxes) {
      deliveries.push_back(workers.submit([&] { return deliver(sending, outbox, renew); }));
    }
    bool all = true;
    for (size_t i = 0; i < outboxes.size(); ++i) {
      const std::string& name = outboxes[i].recipient.name;
      all &= attempt("writing to " + (name.empty() ? "a former friend" : quote(name)), [&] {
        try {
          note_delivery(outboxes[i].recipient, deliveries[i].get(), !sending.places.empty());
        } catch (const Error& error) {
          // A former friend who jams their own mailbox holds nothing up.
          if (!name.empty() || error.fault() == Fault::unreachable) throw;
        }
      });
    }
    return attempt("writing to friends", [this] { require_named_nodes(); }) && all;
  }

  void note_delivery(const FriendRecord& recipient, uint64_t sequence, bool had_places) {
    if (recipient.name.empty() || !had_places || vault_.read_only()) return;
    Outbox& outbox = *std::ranges::find(outboxes_, recipient.id,
                                        [](const Outbox& one) { return one.recipient.id; });
    is_network_ahead_ |= sequence > outbox.sequence;
    outbox.sequence = std::max(outbox.sequence, sequence);
    // A node that is a network by itself may be one that no friend has joined.
    if (network_.names().empty() || was_told_places(vault_, recipient.id)) return;
    change_records(vault_, [&] { return RecordChanges{.kept = {told_record(recipient.id)}}; });
    index_changed_ = true;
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
        set_terms(share.id, posted_[share.id] = encode_terms(vault_, share));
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
      dht::put_value(joined, write_public_entry(me_, share.id, entry_of(share), share.tags));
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
  std::vector<Outbox> outboxes_;
  bool used_network_ = false;
  bool used_accounts_ = false;
  /// Whether a mailbox in the DHT has a greater sequence than the one on the accounts.
  bool is_network_ahead_ = false;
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

Digest sharing_digest(const Vault& vault) {
  const std::vector<Share> shares = list_shares(vault);
  const Digest announced = announcement_digest(vault, shares);
  const Digest placed = placing_digest(vault, outboxes_of(vault, shares));
  return placed.is_nil() ? announced : sha256(RecordWriter().id(announced).id(placed).finish());
}

Pending pending_mailboxes(const Vault& vault) {
  if (vault.read_only()) return std::nullopt;
  if (Pending undeleted = undeleted_mailbox(vault)) return undeleted;
  if (mailbox_folders_digest(vault).is_nil() || !Ledger::load(HomeNotes(vault)).placed.is_nil()) {
    return std::nullopt;
  }
  return Error(Fault::unreachable, "friends' mailboxes on the accounts are not all up to date",
               NextStep::sync_when_back);
}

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
