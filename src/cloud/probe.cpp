#include "cloud/probe.h"

#include <algorithm>

#include "base/error.h"
#include "crypto/key.h"

namespace strew {
namespace {

constexpr size_t kProbeSize = 4096;
constexpr size_t kRangeStart = 1000;
constexpr size_t kRangeSize = 500;

/// Runs `step`, which says whether the service did right.
template <typename Step>
void expect(const std::string& ability, const char* otherwise, Step step) {
  constexpr const char* kUnfit = "Check the address and the service's settings, or use another.";
  const std::string context = "the account failed to " + ability;
  try {
    if (step()) return;
  } catch (const Error& error) {
    if (error.fault() != Fault::missing) throw error.within(context);
    throw Error(Fault::corrupt, context + ": it lost what it had accepted", kUnfit);
  }
  throw Error(Fault::corrupt, context + ": " + otherwise, kUnfit);
}

bool is_gone(Account& account, const std::string& name, const Call& call) {
  try {
    account.get(name, kProbeSize, call);
    return false;
  } catch (const Error& error) {
    if (error.fault() != Fault::missing) throw;
    return true;
  }
}

void check_reading(Account& account, const std::string& name, const Bytes& bytes,
                   const Call& call) {
  expect("read a test object back", "it returned other bytes",
         [&] { return account.get(name, kProbeSize, call) == bytes; });
  expect("read a range of a test object", "it returned other bytes", [&] {
    Bytes range(kRangeSize, '\0');
    range.resize(account.read(name, kRangeStart, range, call));
    return range == bytes.substr(kRangeStart, kRangeSize);
  });
  expect("list a test object", "the listing lacks it or gives another size", [&] {
    return std::ranges::count(account.list("", call), ObjectInfo{name, kProbeSize}) > 0;
  });
}

/// Tidies up after a failure, which is the error worth reporting.
bool try_to_remove(Account& account, const std::string& name, Call call) {
  call.impatient = true;
  try {
    account.remove(name, call);
    return true;
  } catch (const Error&) {
    return false;
  }
}

}  // namespace

void probe_account(Account& account, const Call& call) {
  const std::string name = "probe-" + to_hex(random_bytes(16));
  const Bytes bytes = random_bytes(kProbeSize);
  try {
    expect("store a test object", "", [&] {
      account.put(name, bytes, call);
      return true;
    });
    check_reading(account, name, bytes, call);
  } catch (const Error&) {
    try_to_remove(account, name, call);
    throw;
  }
  expect("remove a test object", "it can still be read", [&] {
    account.remove(name, call);
    return is_gone(account, name, call);
  });
}

}  // namespace strew
