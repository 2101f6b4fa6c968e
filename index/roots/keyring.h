#pragma once

#include <filesystem>
#include <functional>
#include <set>
#include <vector>

#include "index/home/home.h"
#include "index/roots/root.h"

namespace strew {

/// A passphrase, as far as making and opening roots needs it.
struct Credential {
  /// Counts the changes of passphrase.
  uint64_t epoch = 1;
  Stretch stretch;
  Key key;
};

/// The roots that a home knows and that are not superseded. A root is *established* once every
/// account holds its part, and then supersedes all of lower generations.
struct Keyring {
  /// Oldest first; never empty in a finished home. Heads are sealed under all of them, so it does
  /// not matter to a writer whether a newer one is established yet.
  std::vector<Root> roots;
  /// Of the newest established root.
  uint64_t floor_generation = 0;
  uint64_t floor_epoch = 0;
  /// The root beside which, as far as this home has seen, the accounts hold no part.
  RootId sole;
  /// Oldest first. The last is the one that the next root is made under.
  std::vector<Credential> credentials;
  std::filesystem::path key_file;
  /// The key file's secrets that belong to superseded roots. They are never forgotten, as a line
  /// may come back with another device's copy.
  std::set<SecretId> spent_secrets;

  const Root& newest() const { return roots.back(); }
  const Root* find(const RootId& id) const;
  /// Whether a root with these terms would be superseded, or is under an abandoned passphrase.
  bool is_obsolete(const RootTerms& terms) const;
  /// Throws as `find_secret` does unless the key file has the secret of some root. The newest's may
  /// be gone, if that was made without knowing of a shred on another device.
  void require_key_file() const;

  /// Ignores a root that is known or obsolete.
  void add(const Root& root);
  void add(const Credential& credential);
  void establish(const RootTerms& terms);

  /// Empty in a home that has none yet.
  static Keyring load(Home& home);
  /// Changes the home's keyring in one transaction. The home then opens with the newest
  /// passphrase, and with that of any root that is not superseded.
  static Keyring update(Home& home, const std::function<void(Keyring&)>& change);
};

/// Makes a home that was started exist, under the passphrases of its keyring.
void finish_home(Home& home);

/// The newest root that this home knows.
Root current_root(Home& home);

}  // namespace strew
