#pragma once

#include <functional>
#include <map>
#include <stop_token>
#include <vector>

#include "base/bytes.h"

namespace strew {

/// The names that lead from a put's source to an entry; none for the source itself.
using Names = std::vector<Bytes>;

/// Narrows a put of a folder to the entries that are known to have changed. It then removes only
/// what it is told to, and takes an empty source for granted.
struct PutFocus {
  /// An entry to look at.
  struct Node {
    /// All that lies in it is looked at, not only `inside`.
    bool deep = false;
    /// With `remove_missing`, it is removed if it is not there.
    bool removable = false;
    std::map<Bytes, Node> inside;

    /// Null unless `name` is among `inside`.
    const Node* find(const Bytes& name) const {
      const auto found = inside.find(name);
      return found == inside.end() ? nullptr : &found->second;
    }
  };

  Node source;
  /// Says which entries to treat as excluded.
  std::function<bool(const Names&)> leaves_alone;
  /// With `remove_missing`, told of each entry that is gone and not `removable`.
  std::function<void(const Names&)> on_missing;
};

}  // namespace strew
