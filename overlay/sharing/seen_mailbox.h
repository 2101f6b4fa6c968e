#pragma once

#include <optional>
#include <vector>

#include "overlay/sharing/invitation_records.h"
#include "vault/api/records.h"

namespace strew {

/// The newest mailbox of one friend that this device has seen, as its home keeps it.
struct SeenMailbox {
  struct Line {
    /// Its seal is that of `entry`, or nil while there is none.
    Notification notification;
    Bytes entry;

    bool operator==(const Line&) const = default;
  };

  /// An invitation of theirs that this device has answered.
  struct Accepted {
    Key secret;
    Timestamp expires;
    /// Their word that the answer did not count.
    std::optional<Closure> lost;

    bool operator==(const Accepted&) const = default;
  };

  uint64_t sequence = 0;
  std::vector<Line> lines;
  MailboxPlaces places;
  /// Whether one was ever read from the friend's accounts, and the synced folders of the last time.
  bool was_placed = false;
  std::vector<Bytes> folders;
  /// The lines do not count until it is back.
  bool is_gone = false;
  /// Until a mailbox or a closure shows that the answer has counted.
  std::optional<Accepted> accepted;

  static SeenMailbox load(const HomeNotes& home, const PersonId& sender);
  /// Unless another thread or process has stored a newer one meanwhile.
  void save(const HomeNotes& home, const PersonId& sender) const;

  /// One without an entry, if the share has none.
  Line line_of(const ShareId& share) const;
  std::vector<Notification> notifications() const;

  bool operator==(const SeenMailbox&) const = default;
};

}  // namespace strew
