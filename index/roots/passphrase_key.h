#pragma once

#include <mutex>
#include <string>
#include <vector>

#include "base/record.h"
#include "crypto/passphrase.h"

namespace strew {

/// How a passphrase becomes a key.
struct Stretch {
  Salt salt;
  StretchCost cost;

  static Stretch read(RecordReader& in);
  void write(RecordWriter& out) const;
  bool operator==(const Stretch&) const = default;
};

/// A passphrase, and the keys that it has given. The home and the root use one Stretch, so that
/// a command pays for Argon2id once. Any thread may call it.
class Passphrase {
 public:
  explicit Passphrase(std::string_view text) : text_(text) {}

  Key key_for(const Stretch& stretch);
  /// Makes `key_for` answer with a key that the home has kept, whatever passphrase gave it.
  void remember(const Stretch& stretch, const Key& key);

 private:
  const std::string text_;
  std::mutex mutex_;
  std::vector<std::pair<Stretch, Key>> keys_;
};

}  // namespace strew
