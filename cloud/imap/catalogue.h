#pragma once

#include <map>
#include <mutex>
#include <optional>
#include <set>

#include "cloud/account.h"

namespace strew {

/// A message's number in its mailbox. Later messages have higher ones.
using Uid = uint32_t;

/// What the messages of a mailbox hold, as far as their headers have been read. That never changes
/// while the mailbox keeps its UIDVALIDITY, but whether a message is still there only the server
/// knows. Any thread may call it.
class Catalogue {
 public:
  /// `object` is empty for other mail.
  void add(Uid uid, std::optional<ObjectInfo> object);
  /// Those of `uids` that have not been added.
  std::vector<Uid> unknown_among(const std::vector<Uid>& uids) const;
  std::optional<ObjectInfo> object_in(Uid uid) const;

  /// The messages that hold `name`, oldest first.
  std::vector<Uid> holders_of(const std::string& name) const;
  /// The same for the marker, under whatever name a carrier gives it.
  std::vector<Uid> markers() const;

  /// Every message below this one has been added.
  uint64_t frontier() const;
  void advance_to(uint64_t frontier);
  /// Forgets the messages below `end` that the sorted `present` lacks.
  void keep_only(const std::vector<Uid>& present, uint64_t end);

 private:
  mutable std::mutex mutex_;
  std::map<Uid, std::optional<ObjectInfo>> messages_;
  std::set<std::pair<std::string, Uid>> by_name_;
  uint64_t frontier_ = 1;
};

}  // namespace strew
