#include "vault/core/account_log.h"

namespace strew {
namespace {

constexpr std::string_view kAccountLogName = "account log";

}  // namespace

AccountLog load_account_log(Home& home) {
  AccountLog log;
  const Bytes record = home.load(kAccountLogName).value_or(RecordWriter().finish());
  for (RecordReader in(record); !in.at_end();) {
    Sighting& sighting = log[in.id<AccountId>()];
    sighting.state = static_cast<AccountState>(in.number(static_cast<int>(AccountState::full)));
    sighting.since = in.time();
  }
  return log;
}

void log_account_states(Home& home, const std::map<AccountId, AccountState>& states,
                        Timestamp now) {
  const Database::Lock lock = home.database().lock();
  AccountLog log = load_account_log(home);
  bool changed = false;
  for (const auto& [id, state] : states) {
    if (log.contains(id) && log[id].state == state) continue;
    log[id] = {state, now};
    changed = true;
  }
  if (!changed) return;
  RecordWriter out;
  for (const auto& [id, sighting] : log) {
    out.id(id).number(static_cast<uint64_t>(sighting.state)).time(sighting.since);
  }
  try {
    home.store(kAccountLogName, out.finish());
  } catch (const Error& error) {
    if (error.fault() != Fault::full && error.fault() != Fault::denied) throw;
  }
}

}  // namespace strew
