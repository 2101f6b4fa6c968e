#pragma once

#include <functional>

#include "index/index.h"

// Work that a home finds itself to owe, and that its commits do. The note of it is durable, and
// stays until the work has run to its end.
namespace strew {

enum class Chore : uint8_t {
  /// The accounts have changed, and packs may lie on one that has left.
  rehome,
  /// Data that the index names may be gone. No chunk is reused until the accounts have been listed.
  audit,
  /// Clean-up has not waited for this device, and may have deleted what its changes rely on.
  rescue,
};

void owe(Home& home, Chore chore);
bool is_owed(Home& home, Chore chore);
/// Runs `work` if the chore is owed; `work` returns whether it did it all. A chore other than the
/// audit also stays owed while the home is storing, as what is under way may need it again.
void do_chore(Index& index, Chore chore, const std::function<bool()>& work);

}  // namespace strew
