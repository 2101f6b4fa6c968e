#include "vault/chores.h"

#include "crypto/key.h"
#include "vault/reliance.h"

namespace strew {
namespace {

std::string_view note_for(Chore chore) {
  if (chore == Chore::rehome) return "roster changed";
  return chore == Chore::audit ? "audit owed" : "rescue owed";
}

}  // namespace

// The value tells a chore that is owed anew from the one that is being done.
void owe(Home& home, Chore chore) { home.store(note_for(chore), random_bytes(8)); }

bool is_owed(Home& home, Chore chore) { return home.load(note_for(chore)).has_value(); }

void do_chore(Index& index, Chore chore, const std::function<bool()>& work) {
  Home& home = index.home();
  const std::optional<Bytes> note = home.load(note_for(chore));
  if (!note) return;
  const bool is_last = chore == Chore::audit || !is_storing(index);
  index.reload();
  if (!work() || !is_last) return;
  Database::Transaction transaction(home.database(), Database::Transaction::Mode::write);
  if (home.load(note_for(chore)) == note) home.forget(note_for(chore));
  transaction.commit();
}

}  // namespace strew
