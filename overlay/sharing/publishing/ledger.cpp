#include "overlay/sharing/publishing/ledger.h"

#include "base/record.h"
#include "overlay/dht/peer.h"

namespace strew {
namespace {

constexpr uint64_t kLedgerVersion = 1;
constexpr std::string_view kLedgerNote = "published";
/// Clocks are corrected by less than this all the time.
constexpr int64_t kMostSecondsAhead = 600;
/// A record counts as fresh during the first of so many parts of its life.
constexpr int64_t kPartsOfLife = 28;

int64_t lifetime_of(const Sent& sent) {
  return (sent.is_lasting ? dht::kRecordLifetime : kStockLifetime).count();
}

}  // namespace

int64_t Sent::expiry() const { return time + lifetime_of(*this); }

bool Sent::is_old(Timestamp now) const {
  return now.seconds >= time + lifetime_of(*this) / 2 || time > now.seconds + kMostSecondsAhead;
}

bool Sent::is_worth_sending(Timestamp now) const {
  return is_old(now) || now.seconds >= time + lifetime_of(*this) / kPartsOfLife;
}

int64_t Sent::turn() const {
  const int64_t life = lifetime_of(*this);
  const uint64_t chance = from_big_endian(content.view().substr(0, sizeof chance));
  return time + life / 2 + static_cast<int64_t>(chance % static_cast<uint64_t>(life / 4));
}

Digest networks_digest(const std::vector<std::string>& names) {
  RecordWriter all;
  for (const std::string& name : names) all.bytes(name);
  return sha256(all.finish());
}

Ledger decode_ledger(ByteView record) {
  Ledger ledger;
  try {
    RecordReader in(record);
    if (in.number() != kLedgerVersion) return {};
    while (!in.at_end()) {
      RecordReader line = in.record();
      const Bytes subject(line.bytes());
      ledger[subject] = {line.id<Digest>(), line.id<Digest>(),
                         static_cast<int64_t>(line.number(INT64_MAX / 2)), line.number(1) == 1};
    }
  } catch (const Error&) {
    return {};
  }
  return ledger;
}

Bytes encode_ledger(const Ledger& ledger) {
  RecordWriter out;
  out.number(kLedgerVersion);
  for (const auto& [subject, sent] : ledger) {
    RecordWriter line;
    line.bytes(subject).id(sent.content).id(sent.networks);
    out.bytes(line.number(sent.time).number(sent.is_lasting ? 1 : 0).finish());
  }
  return out.finish();
}

Ledger load_ledger(const Vault& vault) {
  const std::optional<Bytes> record = HomeNotes(vault).load(kLedgerNote);
  return record ? decode_ledger(*record) : Ledger();
}

std::optional<Sent> find_sent(const Ledger& ledger, const Bytes& subject) {
  const auto found = ledger.find(subject);
  return found == ledger.end() ? std::nullopt : std::optional(found->second);
}

void change_ledger(const Vault& vault, const std::function<void(Ledger&)>& change) {
  const HomeNotes home(vault);
  const File lock = home.lock(kLedgerNote);
  const Ledger before = load_ledger(vault);
  Ledger after = before;
  change(after);
  if (after != before) home.store(kLedgerNote, encode_ledger(after));
}

}  // namespace strew
