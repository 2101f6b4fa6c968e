#include "overlay/sharing/polling.h"

#include <algorithm>

#include "base/text.h"
#include "base/worker_pool.h"
#include "overlay/sharing/seen_mailbox.h"

namespace strew {
namespace {

constexpr size_t kSendersAtOnce = 4;

bool is_about_a_record(const Error& error) {
  return error.fault() == Fault::corrupt || error.fault() == Fault::newer_format;
}

bool is_synced_only(const MailboxPlaces& places) {
  return std::ranges::all_of(places, &ShareSource::is_synced_folder);
}

/// What one poll was told of one friend's mailbox.
struct Heard {
  /// Null if there is no network, or it did not answer.
  dht::Peer* peer = nullptr;
  Pending network_failure;
  dht::ValueRead value;

  EarlierReads::Read read;
  /// Whether the places were asked in this poll, and with which synced folders.
  bool is_fresh = true;
  std::vector<Bytes> folders;
  /// Of the invitation that this device has answered, if there is no mailbox.
  std::optional<Closure> closure;
};

/// Takes in the newest of what was heard.
class MailboxTaking {
 public:
  MailboxTaking(const Vault& vault, const Identity& me, const Friend& sender, const Heard& heard)
      : home_(vault),
        me_(me),
        sender_(sender),
        channel_(Channel::from(me, sender.id)),
        heard_(heard) {}

  std::optional<InboxProblem> run() {
    const std::optional<PlacedMailbox> placed = newest_placed();
    const std::optional<dht::Value>& value = heard_.value.value;
    if (placed) problem_ = take_placed(*placed);
    if (value && (!placed || value->sequence > placed->sequence)) {
      try {
        problem_ = take_value(*value);
      } catch (const Error& error) {
        if (error.fault() == Fault::cancelled) throw;
        problem_ = error;
        is_outage_ = !placed && !is_about_a_record(error);
      }
    } else if (!placed && !judge_acceptance()) {
      judge_absence();
    }
    if (seen_ != before_) seen_.save(home_, sender_.id);
    if (!problem_) return std::nullopt;
    return InboxProblem{sender_, *problem_, is_outage_};
  }

  const SeenMailbox& seen() const { return seen_; }

 private:
  std::optional<PlacedMailbox> newest_placed() {
    std::optional<PlacedMailbox> newest;
    for (const Bytes& copy : heard_.read.found.copies) {
      try {
        PlacedMailbox one = channel_.open_placed(copy);
        if (!newest || one.sequence > newest->sequence) newest = std::move(one);
      } catch (const Error& error) {
        problem_ = error;
      }
    }
    return newest;
  }

  /// An older mailbox that says the same as the newest is only a place that lags.
  Pending judge_older(const std::vector<Notification>& announced, const std::string& giver) const {
    if (announced == seen_.notifications()) return std::nullopt;
    return Error(Fault::corrupt, giver + " gave an older mailbox than this device has seen");
  }

  Pending take_placed(const PlacedMailbox& mailbox) {
    Pending problem;
    SeenMailbox next{mailbox.sequence, {}, mailbox.places, true, heard_.folders};
    for (const auto& [share, record] : mailbox.entries) {
      try {
        next.lines.push_back({channel_.notification_of(entry_in(share, record)), record});
      } catch (const Error& error) {
        next.lines.push_back(seen_.line_of(share));
        problem = error;
      }
    }
    if (mailbox.sequence < seen_.sequence) {
      // What the places said a while ago may just be older than what the network has said since.
      if (!heard_.is_fresh && heard_.network_failure) return heard_.network_failure;
      return judge_older(next.notifications(), "their account");
    }
    seen_ = std::move(next);
    return problem;
  }

  /// Returns why an entry is lacking or out of date, if one is.
  Pending take_value(const dht::Value& mailbox) {
    const std::vector<Notification> announced = channel_.open_mailbox(mailbox.bytes);
    if (mailbox.sequence < seen_.sequence) return judge_older(announced, "the network");
    SeenMailbox next{mailbox.sequence,
                     {},
                     channel_.places_in(mailbox.bytes).value_or(seen_.places),
                     seen_.was_placed,
                     seen_.folders};
    std::vector<size_t> lacking;
    std::vector<dht::ValueAddress> addresses;
    for (const Notification& notification : announced) {
      next.lines.push_back(seen_.line_of(notification.share));
      if (next.lines.back().notification == notification) continue;
      lacking.push_back(next.lines.size() - 1);
      addresses.push_back(channel_.entry_address(notification.share));
    }

    Pending problem;
    const std::vector<dht::ValueRead> reads = addresses.empty()
                                                  ? std::vector<dht::ValueRead>()
                                                  : dht::get_values(*heard_.peer, addresses);
    for (size_t i = 0; i < reads.size(); ++i) {
      const Notification& notification = announced[lacking[i]];
      if (!reads[i].value) {
        problem = reads[i].problem.value_or(
            Error(Fault::corrupt, "a share is announced, but its entry is not in the network",
                  NextStep::ask_owner_to_sync));
        continue;
      }
      try {
        next.lines[lacking[i]] = {
            notification, channel_.open_entry(notification, reads[i].value->bytes).encode()};
      } catch (const Error& error) {
        problem = error;
      }
    }
    seen_ = std::move(next);
    return problem;
  }

  /// Returns whether there is no mailbox because the answer to their invitation did not count.
  bool judge_acceptance() {
    if (!seen_.accepted) return false;
    if (heard_.closure) seen_.accepted->lost = heard_.closure;
    const std::optional<Closure> closure = seen_.accepted->lost;
    if (!closure) return false;
    if (closure->used_by == fingerprint_of(me_.id())) {
      seen_.accepted.reset();
      return false;
    }
    problem_ = closure->refusal().within("your answer did not count");
    is_outage_ = true;
    return true;
  }

  /// Whoever has a network need not be able to use the places at all, unless they have done so.
  bool relies_on_places() const { return heard_.peer == nullptr || seen_.was_placed; }

  /// Empty if all that may be asked have said that they hold no mailbox.
  Pending outage() const {
    if (heard_.network_failure) return heard_.network_failure;
    for (const Error& failure : heard_.read.found.failures) {
      if (relies_on_places() || failure.fault() != Fault::denied) return failure;
    }
    return std::nullopt;
  }

  /// For when no mailbox has opened.
  void judge_absence() {
    if (!problem_) problem_ = heard_.value.problem;
    if (problem_) return;
    problem_ = outage();
    is_outage_ = problem_ && !is_about_a_record(*problem_);
    const MailboxPlaces& places = heard_.read.places;
    if (problem_ || places.empty() || !heard_.read.found.failures.empty()) return;
    const bool had_right_folders =
        seen_.was_placed && std::ranges::all_of(seen_.folders, [this](const Bytes& folder) {
          return std::ranges::count(heard_.folders, folder) > 0;
        });
    if (!is_synced_only(places) || had_right_folders) {
      seen_.is_gone = seen_.is_gone || (seen_.was_placed && heard_.is_fresh);
      if (!heard_.read.found.was_refused || !relies_on_places()) return;
      problem_ = Error(
          Fault::denied, "their account refuses it",
          seen_.was_placed
              ? "They have removed you or have moved, or their read access has stopped working. "
                "Ask them, or remove this friend."
              : "They have not added you yet, or their read access has stopped working.");
      is_outage_ = true;
    } else if (heard_.peer == nullptr) {
      problem_ = Error(Fault::unreachable, "none of the synced folders here holds it",
                       Advice("They may not have added you yet, or the folder may be catching up.")
                           .then(NextStep::name_synced_folder));
      is_outage_ = true;
    }
  }

  const HomeNotes home_;
  const Identity& me_;
  const Friend& sender_;
  const Channel channel_;
  const Heard& heard_;
  const SeenMailbox before_ = SeenMailbox::load(home_, sender_.id);
  SeenMailbox seen_ = before_;
  Pending problem_;
  bool is_outage_ = false;
};

class MailboxPoll {
 public:
  MailboxPoll(Vault& vault, Network& network, ReceiveOptions options, EarlierReads& earlier)
      : vault_(vault), network_(network), options_(std::move(options)), earlier_(earlier) {
    std::ranges::move(synced_folders(vault), std::back_inserter(options_.folders));
    for (const std::filesystem::path& folder : options_.folders) {
      folders_.push_back((std::filesystem::absolute(folder) / "").lexically_normal().native());
    }
  }

  std::vector<InboxProblem> once(const std::vector<Friend>& friends) {
    std::vector<Heard> heard(friends.size());
    {
      WorkerPool workers(kSendersAtOnce, friends.size());
      std::vector<std::future<void>> readings;
      readings.reserve(friends.size());
      for (size_t i = 0; i < friends.size(); ++i) {
        heard[i].read.places = places_to_poll(vault_, friends[i]);
        if (heard[i].read.places.empty()) continue;
        readings.push_back(workers.submit([&, i] { ask_places(friends[i], heard[i]); }));
      }
      if (network_.exists()) ask_network(friends, heard);
      for (std::future<void>& reading : readings) reading.get();
    }
    std::vector<InboxProblem> problems;
    for (size_t i = 0; i < friends.size(); ++i) {
      ask_for_closure(friends[i], heard[i]);
      MailboxTaking taking(vault_, me_, friends[i], heard[i]);
      if (std::optional<InboxProblem> problem = taking.run())
        problems.push_back(*std::move(problem));
      heard[i].read.sequence = taking.seen().sequence;
      heard[i].read.is_gone = taking.seen().is_gone;
      earlier_.by_friend.insert_or_assign(friends[i].id, std::move(heard[i].read));
    }
    return problems;
  }

 private:
  /// Null if the places are to be asked. Synced folders cost nobody a request.
  const EarlierReads::Read* reusable_read(const Friend& sender, const MailboxPlaces& places) const {
    const auto known = earlier_.by_friend.find(sender.id);
    if (!earlier_.are_used || known == earlier_.by_friend.end() || is_synced_only(places))
      return nullptr;
    const EarlierReads::Read& read = known->second;
    const SeenMailbox seen = SeenMailbox::load(HomeNotes(vault_), sender.id);
    const bool holds =
        read.places == places && read.sequence == seen.sequence && read.is_gone == seen.is_gone;
    return holds ? &read : nullptr;
  }

  void ask_places(const Friend& sender, Heard& heard) const {
    EarlierReads::Read& read = heard.read;
    heard.folders = folders_;
    const EarlierReads::Read* known = reusable_read(sender, read.places);
    heard.is_fresh = known == nullptr;
    const MailboxQuery query{.name = Channel::from(me_, sender.id).mailbox_name(),
                             .places = read.places,
                             .stop = earlier_.stop};
    read.found =
        heard.is_fresh ? read_mailbox_copies(query, options_, vault_.environment()) : known->found;
  }

  /// Two who accept at once, or by hand, both believe that they were first.
  void ask_for_closure(const Friend& sender, Heard& heard) const {
    const EarlierReads::Read& read = heard.read;
    if (!heard.is_fresh || heard.value.value || !read.found.copies.empty()) return;
    const auto accepted = SeenMailbox::load(HomeNotes(vault_), sender.id).accepted;
    if (!accepted || accepted->lost ||
        vault_.environment().clock.now().seconds >=
            accepted->expires.seconds + dht::kRecordLifetime.count()) {
      return;
    }
    const InvitationKeys keys(sender.id, accepted->secret);
    if (read.found.failures.size() < read.places.size()) {
      const MailboxQuery query{keys.closure_name(), read.places, kClosurePatience, earlier_.stop};
      heard.closure =
          keys.closure_among(read_mailbox_copies(query, options_, vault_.environment()).copies);
    }
    if (heard.closure || heard.peer == nullptr) return;
    try {
      const std::optional<dht::Value> value = dht::get_value(*heard.peer, keys.closure_address());
      if (value) heard.closure = keys.closure_among({value->bytes});
    } catch (const Error& error) {
      if (error.fault() == Fault::cancelled) throw;
    }
  }

  void ask_network(const std::vector<Friend>& friends, std::vector<Heard>& heard) {
    std::vector<dht::ValueAddress> addresses;
    addresses.reserve(friends.size());
    for (const Friend& sender : friends) {
      addresses.push_back(Channel::from(me_, sender.id).mailbox_address());
    }
    try {
      if (!network_failure_) {
        std::vector<dht::ValueRead> reads = dht::get_values(network_.peer(), addresses);
        for (size_t i = 0; i < reads.size(); ++i) {
          heard[i].peer = &network_.peer();
          heard[i].value = std::move(reads[i]);
        }
      }
    } catch (const Error& error) {
      if (error.fault() == Fault::cancelled) throw;
      network_failure_ = error;
    }
    for (Heard& one : heard) one.network_failure = network_failure_;
  }

  Vault& vault_;
  Network& network_;
  ReceiveOptions options_;
  EarlierReads& earlier_;
  const Identity me_{vault_};
  std::vector<Bytes> folders_;
  /// A network that has failed is not waited for a second time.
  Pending network_failure_;
};

/// The other devices, and a recovery, then find a friend who has moved.
void remember_new_places(Vault& vault, const std::vector<Friend>& friends) {
  if (vault.read_only()) return;
  RecordChanges changes;
  for (const Friend& sender : friends) {
    const SeenMailbox seen = SeenMailbox::load(HomeNotes(vault), sender.id);
    const DatedPlaces known = places_of_friend(vault, sender.id);
    if (seen.places.empty() || seen.places == known.places || seen.sequence < known.sequence)
      continue;
    changes.kept.push_back(places_record(sender.id, {seen.sequence, seen.places}));
  }
  if (changes.kept.empty() || !vault.has_quorum()) return;
  try {
    change_records(vault, [&] { return changes; });
    vault.commit();
  } catch (const Error& error) {
    vault.environment().reporter.warn(
        error.within("telling your other devices of a friend's places"));
  }
}

}  // namespace

std::vector<InboxProblem> poll_mailboxes(Vault& vault, Network& network,
                                         const std::vector<Friend>& friends,
                                         const ReceiveOptions& options, EarlierReads* earlier) {
  const size_t asked = std::ranges::count_if(friends, [&](const Friend& one) {
    return network.exists() || !places_to_poll(vault, one).empty();
  });
  if (asked == 0) {
    network.peer().wait_until_joined();
    return {};
  }
  EarlierReads none;
  MailboxPoll poll(vault, network, options, earlier != nullptr ? *earlier : none);
  std::vector<InboxProblem> problems = poll.once(friends);

  // A reader between two writes of the sender needs a second look.
  std::vector<Friend> again;
  for (const Friend& one : friends) {
    const size_t refused = std::erase_if(problems, [&](const InboxProblem& problem) {
      return problem.from.id == one.id && !problem.is_outage;
    });
    if (refused > 0) again.push_back(one);
  }
  if (!again.empty()) std::ranges::move(poll.once(again), std::back_inserter(problems));
  remember_new_places(vault, friends);

  const size_t outages = std::ranges::count(problems, true, &InboxProblem::is_outage);
  if (outages < asked) return problems;
  throw problems.front().error.within("the mailbox of " + quote(problems.front().from.name));
}

std::vector<InboxItem> known_shares(const Vault& vault, const Friend& sender) {
  const SeenMailbox seen = SeenMailbox::load(HomeNotes(vault), sender.id);
  std::vector<InboxItem> items;
  for (const SeenMailbox::Line& line : seen.lines) {
    if (!seen.is_gone && !line.entry.empty())
      items.push_back({sender, ShareEntry::decode(line.entry)});
  }
  return items;
}

bool is_mailbox_gone(const Vault& vault, const Friend& sender) {
  return SeenMailbox::load(HomeNotes(vault), sender.id).is_gone;
}

MailboxPlaces places_to_poll(const Vault& vault, const Friend& sender) {
  MailboxPlaces places = places_of_friend(vault, sender.id).places;
  for (const ShareSource& place : SeenMailbox::load(HomeNotes(vault), sender.id).places) {
    if (std::ranges::count(places, place) == 0) places.push_back(place);
  }
  return places;
}

}  // namespace strew
