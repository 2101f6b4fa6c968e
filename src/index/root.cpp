#include "index/root.h"

#include <algorithm>

#include "crypto/hash.h"
#include "crypto/labels.h"
#include "crypto/seal.h"
#include "crypto/secret_sharing.h"
#include "index/frame.h"
#include "scheduler/layout.h"

namespace strew {
namespace {

/// The fields of Root::common.
struct Common {
  ByteView terms;
  std::vector<Digest> share_hashes;
  /// Every share, sealed under the root, so that whoever has opened it can replace a lost part.
  ByteView sealed_shares;

  explicit Common(ByteView record) {
    RecordReader in(record);
    terms = in.bytes();
    share_hashes = in.ids<Digest>();
    sealed_shares = in.bytes();
  }

  /// Throws Fault::corrupt unless the shares are the ones that the hashes name.
  std::vector<Bytes> open_shares(const Key& root_key) const {
    const std::optional<Bytes> record =
        unseal(derive_key(root_key, label::kShares), terms, sealed_shares);
    std::vector<Bytes> shares;
    if (record) {
      for (RecordReader in(*record); !in.at_end();) shares.emplace_back(in.bytes());
    }
    if (!std::ranges::equal(shares, share_hashes, {}, sha256)) {
      throw Error(Fault::corrupt, "a key part was altered");
    }
    return shares;
  }
};

Key wrapping_key(Passphrase& passphrase, const Stretch& stretch) {
  return derive_key(passphrase.key_for(stretch), label::kRootWrap);
}

}  // namespace

Bytes RootTerms::encode() const {
  RecordWriter out;
  out.id(vault).id(id).number(generation).ids(predecessors).number(threshold).ids(accounts);
  return out.finish();
}

RootTerms RootTerms::decode(ByteView record) {
  RecordReader in(record);
  RootTerms terms{in.id<VaultId>(), in.id<RootId>(),         in.number(),
                  in.ids<RootId>(), in.number(kMaxAccounts), in.ids<AccountId>()};
  if (terms.threshold == 0 || terms.threshold > terms.accounts.size()) {
    throw Error(Fault::corrupt, "a key part has an impossible threshold");
  }
  return terms;
}

std::optional<Bytes> Root::part_for(const AccountId& account) const {
  const size_t position = std::ranges::find(terms.accounts, account) - terms.accounts.begin();
  if (position == terms.accounts.size()) return std::nullopt;
  const Bytes share = Common(common).open_shares(key).at(position);
  return frame(ObjectKind::key_part) +
         RecordWriter().bytes(common).number(position).bytes(share).finish();
}

Bytes Root::encode() const {
  RecordWriter out;
  stretch.write(out.id(key).bytes(common));
  return out.finish();
}

Root Root::decode(ByteView record) {
  RecordReader in(record);
  const auto key = in.id<Key>();
  const ByteView common = in.bytes();
  return {RootTerms::decode(Common(common).terms), key, Stretch::read(in), Bytes(common)};
}

std::string object_name(const RootId& id) { return "keys/" + id.hex(); }

Root make_root(const RootTerms& terms, Passphrase& passphrase, const Stretch& stretch) {
  const auto key = random_id<Key>();
  const Bytes encoded_terms = terms.encode();
  RecordWriter wraps;
  stretch.write(wraps);
  wraps.bytes(seal(wrapping_key(passphrase, stretch), encoded_terms, key.view()));

  RecordWriter shares;
  std::vector<Digest> hashes;
  for (const Bytes& share : split_secret(wraps.finish(), terms.threshold, terms.accounts.size())) {
    shares.bytes(share);
    hashes.push_back(sha256(share));
  }
  const Bytes sealed = seal(derive_key(key, label::kShares), encoded_terms, shares.finish());
  return {terms, key, stretch,
          RecordWriter().bytes(encoded_terms).ids(hashes).bytes(sealed).finish()};
}

void add_part(std::vector<PartSet>& sets, const AccountId& holder, ByteView object) {
  RecordReader in(unframe(ObjectKind::key_part, object));
  const ByteView encoded_common = in.bytes();
  const size_t position = in.number(kMaxAccounts);
  const ByteView share = in.bytes();
  const Common common(encoded_common);
  const RootTerms terms = RootTerms::decode(common.terms);
  if (position >= std::min(terms.accounts.size(), common.share_hashes.size()) ||
      terms.accounts[position] != holder || common.share_hashes[position] != sha256(share)) {
    throw Error(Fault::corrupt, "it does not match its hash");
  }
  auto set = std::ranges::find(sets, encoded_common, &PartSet::common);
  if (set == sets.end()) set = sets.insert(set, {terms, Bytes(encoded_common), {}});
  set->shares[position] = share;
}

std::optional<Root> open_root(const PartSet& set, Passphrase& passphrase) {
  std::vector<Bytes> shares;
  for (const auto& [position, share] : set.shares) shares.push_back(share);
  const Bytes wraps = combine_shares(shares, set.terms.threshold);
  RecordReader in(wraps);
  const Stretch stretch = Stretch::read(in);
  const Common common(set.common);
  const std::optional<Bytes> key =
      unseal(wrapping_key(passphrase, stretch), common.terms, in.bytes());
  if (!key) return std::nullopt;
  const Root root{set.terms, Key::from_bytes(*key), stretch, set.common};
  common.open_shares(root.key);
  return root;
}

}  // namespace strew
