#include "index/roots/root.h"

#include <algorithm>

#include "crypto/hash.h"
#include "crypto/labels.h"
#include "crypto/seal.h"
#include "crypto/secret_sharing.h"
#include "index/tree/frame.h"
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

  struct Inside {
    std::vector<Bytes> shares;
    RootNotes notes;
  };

  /// Throws Fault::corrupt unless the shares are the ones that the hashes name.
  Inside open(const Key& root_key) const {
    const Bytes record =
        unseal(derive_key(root_key, label::kShares), terms, sealed_shares).value_or("");
    RecordReader in(record);
    Inside inside;
    for (RecordReader list = in.record(); !list.at_end();) inside.shares.emplace_back(list.bytes());
    if (!std::ranges::equal(inside.shares, share_hashes, {}, sha256)) {
      throw Error(Fault::corrupt, "a key part was altered");
    }
    inside.notes = {HeadName::parse(in.bytes()), in.ids<ShredId>()};
    return inside;
  }
};

/// HKDF, with the key file's secret (or zeros) as its salt.
Key wrapping_key(const Key& material, const Key& secret, std::string_view purpose) {
  return derive_key(Key::from_bytes(hmac_sha256(secret.view(), material.view()).view()), purpose);
}

Bytes recovery_context(ByteView terms, const AgreementKey& ephemeral) {
  return Bytes(terms).append(ephemeral.view());
}

}  // namespace

Bytes RootTerms::encode() const {
  RecordWriter out;
  out.id(vault).id(id).number(generation).ids(predecessors).number(threshold).ids(accounts);
  return out.number(epoch).id(secret).id(recovery).finish();
}

RootTerms RootTerms::decode(ByteView record) {
  RecordReader in(record);
  RootTerms terms{in.id<VaultId>(), in.id<RootId>(),         in.number(),
                  in.ids<RootId>(), in.number(kMaxAccounts), in.ids<AccountId>(),
                  in.number(),      in.id<SecretId>(),       in.id<AgreementKey>()};
  if (terms.generation == 0 || terms.threshold == 0 || terms.threshold > terms.accounts.size()) {
    throw Error(Fault::corrupt, "a key part has impossible terms");
  }
  return terms;
}

std::optional<Bytes> Root::part_for(const AccountId& account) const {
  const size_t position = std::ranges::find(terms.accounts, account) - terms.accounts.begin();
  if (position == terms.accounts.size()) return std::nullopt;
  const Bytes share = Common(common).open(key).shares.at(position);
  return frame(ObjectKind::key_part) +
         RecordWriter().bytes(common).number(position).bytes(share).id(sha256(common)).finish();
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
  const Common fields(common);
  return {RootTerms::decode(fields.terms), key, Stretch::read(in), Bytes(common),
          fields.open(key).notes};
}

std::string object_name(const RootId& id) { return "keys/" + id.hex(); }

Root make_root(const RootTerms& terms, Passphrase& passphrase, const Stretch& stretch,
               const Key& secret, const RootNotes& notes) {
  const auto key = random_id<Key>();
  const Bytes encoded_terms = terms.encode();
  RecordWriter wraps;
  stretch.write(wraps);
  wraps.bytes(seal(wrapping_key(passphrase.key_for(stretch), secret, label::kRootWrap),
                   encoded_terms, key.view()));
  if (!terms.recovery.is_nil()) {
    const auto once = random_id<Key>();
    const AgreementKey ephemeral = agreement_key_of(once);
    const Key wrapping =
        wrapping_key(agree(once, terms.recovery).value(), secret, label::kRecoveryWrap);
    wraps.id(ephemeral).bytes(
        seal(wrapping, recovery_context(encoded_terms, ephemeral), key.view()));
  }

  RecordWriter shares;
  std::vector<Digest> hashes;
  for (const Bytes& share : split_secret(wraps.finish(), terms.threshold, terms.accounts.size())) {
    shares.bytes(share);
    hashes.push_back(sha256(share));
  }
  RecordWriter inside;
  inside.bytes(shares.finish())
      .bytes(notes.basis ? notes.basis->object_name() : "")
      .ids(notes.shreds);
  const Bytes sealed = seal(derive_key(key, label::kShares), encoded_terms, inside.finish());
  return {terms, key, stretch,
          RecordWriter().bytes(encoded_terms).ids(hashes).bytes(sealed).finish(), notes};
}

RootTerms add_part(std::vector<PartSet>& sets, const AccountId& holder, ByteView object) {
  RecordReader in(unframe(ObjectKind::key_part, object));
  const ByteView encoded_common = in.bytes();
  const size_t position = in.number(kMaxAccounts);
  const ByteView share = in.bytes();
  // Otherwise damage to the terms of a part that suffices alone would look like a wrong passphrase.
  if (in.id<Digest>() != sha256(encoded_common)) throw Error(Fault::corrupt, "it is damaged");
  const Common common(encoded_common);
  RootTerms terms = RootTerms::decode(common.terms);
  if (position >= std::min(terms.accounts.size(), common.share_hashes.size()) ||
      terms.accounts[position] != holder || common.share_hashes[position] != sha256(share)) {
    throw Error(Fault::corrupt, "it does not match its hash");
  }
  auto set = std::ranges::find(sets, encoded_common, &PartSet::common);
  if (set == sets.end()) set = sets.insert(set, {terms, Bytes(encoded_common), {}});
  set->shares[position] = share;
  return terms;
}

std::optional<Root> open_root(const PartSet& set, Passphrase& passphrase, const Key& secret,
                              const std::optional<Key>& recovery) {
  std::vector<Bytes> shares;
  shares.reserve(set.shares.size());
  for (const auto& [position, share] : set.shares) shares.push_back(share);
  const Bytes wraps = combine_shares(shares, set.terms.threshold);
  RecordReader in(wraps);
  const Stretch stretch = Stretch::read(in);
  const Common common(set.common);
  const ByteView under_passphrase = in.bytes();
  std::optional<Bytes> key;
  if (!recovery) {
    key = unseal(wrapping_key(passphrase.key_for(stretch), secret, label::kRootWrap), common.terms,
                 under_passphrase);
  } else if (set.terms.recovery == agreement_key_of(*recovery)) {
    const auto ephemeral = in.id<AgreementKey>();
    key = unseal(
        wrapping_key(agree(*recovery, ephemeral).value_or(Key()), secret, label::kRecoveryWrap),
        recovery_context(common.terms, ephemeral), in.bytes());
  }
  if (!key) return std::nullopt;
  const Key root_key = Key::from_bytes(*key);
  return Root{set.terms, root_key, stretch, set.common, common.open(root_key).notes};
}

}  // namespace strew
