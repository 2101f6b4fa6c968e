#include "cloud/probe.h"

#include <algorithm>

#include "base/error.h"
#include "base/text.h"
#include "cloud/wrap/wrap.h"
#include "crypto/key.h"
#include "encoders/carrier/carrier.h"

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

void check_unchanged(Account& account, const std::string& name, const Bytes& bytes,
                     const Call& call) {
  expect("read a test object back", "it returned other bytes", [&] {
    try {
      return account.get(name, bytes.size(), call) == bytes;
    } catch (const Error& error) {
      if (error.fault() != Fault::corrupt) throw;
      throw Error(Fault::corrupt,
                  std::string("the service changed it, as one does that re-encodes files with "
                              "loss: ") +
                      error.what(),
                  "Set the service to keep originals, name another kind of file in accepts=, or "
                  "use another service.");
    }
  });
}

void check_reading(Account& account, const std::string& name, const Bytes& bytes,
                   const Call& call) {
  check_unchanged(account, name, bytes, call);
  expect("read a range of a test object", "it returned other bytes", [&] {
    Bytes range(kRangeSize, '\0');
    range.resize(account.read(name, kRangeStart, range, call));
    return range == bytes.substr(kRangeStart, kRangeSize);
  });
  expect("list a test object", "the listing lacks it or gives another size", [&] {
    return std::ranges::count(account.list("", call), ObjectInfo{name, bytes.size()}) > 0;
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

void probe_with(size_t size, Account& account, const Call& call) {
  const std::string name = "probe-" + to_hex(random_bytes(16));
  const Bytes bytes = random_bytes(size);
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

}  // namespace

void probe_account(Account& account, const Call& call) { probe_with(kProbeSize, account, call); }

void probe_account(Account& account, const Address& address, const Call& call) {
  probe_account(account, call);
  const Wrapping wrapping = wrapping_for(address);
  const CarrierKind kind = cheapest_carrier(wrapping);
  if (!is_picture(kind)) return;
  const uint64_t most =
      std::min(wrapping.max_object.value_or(UINT64_MAX), address.quota.value_or(UINT64_MAX) / 2);
  // A large object goes into the covers that hold most, and a few of those are test enough.
  const uint64_t size =
      wrapping.cover.empty() ? part_capacity(kind, most) : std::min(most / 16, kMiB / 2);
  try {
    if (size > kProbeSize) probe_with(size, account, call);
  } catch (const Error& error) {
    if (error.fault() == Fault::full) return;
    throw error.within("with a picture for " + format_size(size));
  }
}

}  // namespace strew
