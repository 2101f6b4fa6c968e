#include "vault/reliance.h"

#include <fcntl.h>
#include <sys/file.h>

#include <algorithm>
#include <cerrno>

#include "index/tables/settings.h"
#include "index/tables/verdicts.h"

namespace strew {
namespace {

constexpr std::string_view kEnlistedName = "enlisted";

File open_lock(Index& index) {
  return File::open(index.home().folder() / "reliance.lock", O_RDWR | O_CREAT);
}

}  // namespace

File rely_on_packs(Index& index) {
  File lock = open_lock(index);
  while (::flock(lock.descriptor(), LOCK_SH) != 0) {
    if (errno != EINTR) throw system_error(errno, "lock", lock.path());
  }
  index.reload();
  return lock;
}

bool is_storing(Index& index) {
  return ::flock(open_lock(index).descriptor(), LOCK_EX | LOCK_NB) != 0;
}

void agree_to_clean_up(Index& index) {
  if (std::ranges::includes(agreement_of(index, index.device()), open_rounds(index))) return;
  const File lock = open_lock(index);
  if (::flock(lock.descriptor(), LOCK_EX | LOCK_NB) != 0) return;
  Index::Transaction transaction(index);
  put_agreement(transaction, index.device(), open_rounds(index));
  transaction.commit();
}

bool is_enlisted(Index& index) {
  return index.home().load(kEnlistedName) == index.device().view() &&
         find_device(index, index.device());
}

bool was_enlisted(Index& index) { return !index.home().load(kEnlistedName).value_or("").empty(); }

void set_enlisted(Index& index, bool enlisted) {
  index.home().store(kEnlistedName, enlisted ? index.device().view() : ByteView());
}

}  // namespace strew
