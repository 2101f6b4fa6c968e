#include "index/roots/keyring.h"

#include <algorithm>

namespace strew {
namespace {

constexpr std::string_view kKeyringName = "keyring";

Bytes encode(const Keyring& ring) {
  RecordWriter roots;
  for (const Root& root : ring.roots) roots.bytes(root.encode());
  RecordWriter credentials;
  for (const Credential& credential : ring.credentials) {
    credential.stretch.write(credentials.number(credential.epoch));
    credentials.id(credential.key);
  }
  RecordWriter out;
  out.bytes(roots.finish()).number(ring.floor_generation).number(ring.floor_epoch).id(ring.sole);
  return out.bytes(credentials.finish())
      .bytes(ring.key_file.native())
      .ids(ring.spent_secrets)
      .finish();
}

std::vector<std::pair<Stretch, Key>> openers_of(const Keyring& ring) {
  std::vector<std::pair<Stretch, Key>> openers;
  for (const Credential& credential : ring.credentials) {
    if (&credential == &ring.credentials.back() ||
        std::ranges::count(ring.roots, credential.stretch, &Root::stretch) > 0) {
      openers.emplace_back(credential.stretch, credential.key);
    }
  }
  return openers;
}

}  // namespace

const Root* Keyring::find(const RootId& id) const {
  const auto found = std::ranges::find(roots, id, [](const Root& root) { return root.terms.id; });
  return found == roots.end() ? nullptr : &*found;
}

bool Keyring::is_obsolete(const RootTerms& terms) const {
  return terms.generation < floor_generation || terms.epoch < floor_epoch;
}

void Keyring::require_key_file() const {
  const auto is_in_file = [this](const Root& root) {
    return has_secret(key_file, root.terms.secret);
  };
  if (std::ranges::none_of(roots, is_in_file)) find_secret(key_file, newest().terms.secret);
}

void Keyring::add(const Root& root) {
  if (find(root.terms.id) != nullptr || is_obsolete(root.terms)) return;
  roots.push_back(root);
  std::ranges::sort(roots, {}, [](const Root& each) {
    return std::tie(each.terms.generation, each.terms.epoch, each.terms.id);
  });
}

void Keyring::add(const Credential& credential) {
  if (std::ranges::count(credentials, credential.stretch, &Credential::stretch) > 0) return;
  credentials.push_back(credential);
  std::ranges::sort(credentials, {},
                    [](const Credential& each) { return std::tie(each.epoch, each.stretch.salt); });
}

void Keyring::establish(const RootTerms& terms) {
  if (find(terms.id) == nullptr) return;
  floor_generation = terms.generation;
  floor_epoch = terms.epoch;
  std::erase_if(roots, [this](const Root& root) {
    if (!is_obsolete(root.terms)) return false;
    if (!root.terms.secret.is_nil()) spent_secrets.insert(root.terms.secret);
    return true;
  });
}

Keyring Keyring::load(Home& home) {
  const std::optional<Bytes> record = home.load(kKeyringName);
  if (!record) return {};
  RecordReader in(*record);
  Keyring ring;
  for (RecordReader list = in.record(); !list.at_end();)
    ring.roots.push_back(Root::decode(list.bytes()));
  ring.floor_generation = in.number();
  ring.floor_epoch = in.number();
  ring.sole = in.id<RootId>();
  for (RecordReader list = in.record(); !list.at_end();) {
    ring.credentials.push_back({list.number(), Stretch::read(list), list.id<Key>()});
  }
  ring.key_file = in.bytes();
  for (const SecretId& id : in.ids<SecretId>()) ring.spent_secrets.insert(id);
  return ring;
}

Keyring Keyring::update(Home& home, const std::function<void(Keyring&)>& change) {
  Database::Transaction transaction(home.database(), Database::Transaction::Mode::write);
  const Keyring before = load(home);
  Keyring ring = before;
  change(ring);
  if (const Bytes record = encode(ring); record != encode(before)) home.store(kKeyringName, record);
  if (home.is_finished() && openers_of(ring) != openers_of(before))
    home.set_openers(openers_of(ring));
  transaction.commit();
  return ring;
}

void finish_home(Home& home) { home.set_openers(openers_of(Keyring::load(home))); }

Root current_root(Home& home) {
  const Keyring ring = Keyring::load(home);
  if (ring.roots.empty()) throw home.damaged();
  return ring.newest();
}

}  // namespace strew
