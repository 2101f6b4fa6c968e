#include "index/heads/ballast.h"

#include "crypto/key.h"

namespace strew {

void put_ballast(Account& account, const Call& call) {
  // Random, so that a service which compresses cannot shrink it.
  account.put(std::string(kBallastName), random_bytes(kBallastSize), call);
}

void put_essential(Account& account, const std::string& name, ByteView bytes, const Call& call) {
  try {
    account.put(name, bytes, call);
  } catch (const Error& error) {
    if (error.fault() != Fault::full) throw;
    account.remove(std::string(kBallastName), call);
    account.put(name, bytes, call);
  }
}

}  // namespace strew
