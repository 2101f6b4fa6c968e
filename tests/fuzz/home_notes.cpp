#include "overlay/sharing/network/network.h"
#include "overlay/sharing/publishing/ledger.h"
#include "target.h"

namespace strew::test {

Target ledger_note() {
  return {{encode_ledger({{"share", {sha256("a"), sha256("b"), 1'800'000'000, true}}, {"x", {}}})},
          [](ByteView in) {
            const Ledger ledger = decode_ledger(in);
            require(decode_ledger(encode_ledger(ledger)) == ledger);
            for (const auto& [subject, sent] : ledger)
              require(sent.time < sent.turn() && sent.turn() < sent.expiry());
          }};
}

Target networks_note() {
  return {{KnownNetworks{{{"mainline", "nodes"}}, {{"mainline"}}}.encode()}, [](ByteView in) {
            const KnownNetworks known = KnownNetworks::decode(in);
            require(KnownNetworks::decode(known.encode()) == known);
          }};
}

}  // namespace strew::test
