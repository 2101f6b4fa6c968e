#include <fmt/format.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <future>
#include <set>

#include "crypto/hash.h"
#include "crypto/key.h"
#include "crypto/passphrase.h"
#include "crypto/seal.h"
#include "crypto/secret_sharing.h"
#include "support/common/keys.h"
#include "support/common/observers.h"
#include "support/common/scratch.h"

// Values that name no publication were computed with Python's hmac and cryptography packages.
namespace strew::test {
namespace {

Bytes unhex(std::string_view text) { return from_hex(text).value(); }

Key counting_key() {
  return Key::from_bytes(unhex("000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f"));
}

Bytes sealed_once(const Key& key, ByteView message) {
  Bytes sealed(message.size() + kSealTagSize, '\0');
  seal_once(key, message, sealed);
  return sealed;
}

Bytes with_bit_flipped(Bytes bytes, size_t bit) {
  bytes[bit / 8] = static_cast<char>(bytes[bit / 8] ^ (1 << (bit % 8)));
  return bytes;
}

TEST(Random, NeverRepeatsAndFillsEveryByte) {
  KeySet keys;
  for (int i = 0; i < 1000; ++i) keys.insert(random_id<Key>());
  EXPECT_EQ(keys.size(), 1000U);
  EXPECT_EQ(random_bytes(kMiB).find(Bytes(12, '\0')), Bytes::npos);
  EXPECT_EQ(random_bytes(0), "");
}

TEST(Hash, Sha256MatchesFips180) {
  EXPECT_EQ(sha256("").hex(), "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855");
  EXPECT_EQ(sha256("abc").hex(),
            "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad");
}

TEST(Hash, HmacMatchesRfc4231) {
  EXPECT_EQ(hmac_sha256("Jefe", "what do ya want for nothing?").hex(),
            "5bdcc146bf60754e6a042426089575c75a003f089d2739839dec58b964ec3843");
  EXPECT_EQ(
      hmac_sha256(Bytes(131, '\xaa'), "Test Using Larger Than Block-Size Key - Hash Key First")
          .hex(),
      "60e431591ee0b67f0d8a26aacbf5b77f8e0bc6213728c5140546040f0ee37f54");
}

TEST(Hash, HmacTakesKeysOfAnyLength) {
  EXPECT_EQ(hmac_sha256("", "m"), hmac_sha256(Bytes(64, '\0'), "m"));
  EXPECT_EQ(hmac_sha256(noise(5000), "m").hex(),
            "e2e646cecce3b53cd08164d071992f037b327a7e143f0f875d0af91bc80f927a");
}

TEST(Hash, DerivationMatchesRfc5869) {
  const Key key =
      Key::from_bytes(unhex("077709362c2e32df0ddc3f0dc47bba6390b6c73bb50f9c3122ec844ad7c2b3e5"));
  const Bytes label = unhex("f0f1f2f3f4f5f6f7f8f9");
  EXPECT_EQ(to_hex(derive_bytes(key, label, 42)),
            "3cb25f25faacd57a90434f64d0362f2a2d2d0a90cf1a5a4c5db02d56ecc4c5bf34007208d5b887185865");
  EXPECT_EQ(derive_key(key, label).view(), derive_bytes(key, label, 32));
  EXPECT_EQ(derive_bytes(key, label, 8160).size(), 8160U);
  EXPECT_TRUE(fails_with(Fault::invalid, "8160", [&] { derive_bytes(key, label, 8161); }));
}

TEST(Hash, TheChecksumIsGmac) {
  EXPECT_EQ(keyed_checksum(counting_key(), 0x0102030405060708, noise(100'003)).hex(),
            "e5b50592434835a59a4429fe8f08f16d");
  // Test case 13 of the GCM specification.
  EXPECT_EQ(keyed_checksum(Key(), 0, "").hex(), "530f8afbc74536b9a963b4f1c4cb738b");
}

TEST(Hash, SecretsAreComparedWhole) {
  EXPECT_TRUE(same_secret("abc", "abc"));
  EXPECT_TRUE(same_secret("", ""));
  EXPECT_FALSE(same_secret("abc", "abd"));
  EXPECT_FALSE(same_secret("ab", "abc"));
}

TEST(Seal, MatchesTestCases13And14OfTheGcmSpecification) {
  EXPECT_EQ(to_hex(sealed_once(Key(), "")), "530f8afbc74536b9a963b4f1c4cb738b");
  EXPECT_EQ(to_hex(sealed_once(Key(), Bytes(16, '\0'))),
            "cea7403d4d606b6e074ec5d3baf39d18d0d1c8a799996bf0265b98b5d48ab919");
}

TEST(Seal, AgreesWithAnotherImplementation) {
  const Bytes sealed =
      "twelve bytes" +
      unhex("cbf1979f07319aca6b941733a081d73199af3154cef9defdae947911b5b9832dc7860d21d824ec97");
  EXPECT_EQ(unseal(counting_key(), "context", sealed), "attack at dawn, or later");
  // A context must not linger from one message to the next.
  seal(counting_key(), "context", "before");
  EXPECT_EQ(sha256(sealed_once(counting_key(), noise(100'003))).hex(),
            "758e40378a6cd619d2f9dc9378e9ff5c41a2d567eb95b34eb39bfe0fa68efb69");
}

TEST(Seal, OpensInPlaceAtEveryLength) {
  for (const size_t size : {0, 1, 15, 16, 17, 63, 64, 65, 16'383, 16'384, 16'385, 1'048'579}) {
    const Key key = random_id<Key>();
    Bytes buffer = sealed_once(key, noise(size));
    EXPECT_TRUE(would_open_once(key, buffer)) << size;
    const ByteView message = open_once(key, buffer).value();
    EXPECT_TRUE(message == noise(size)) << size;
    EXPECT_EQ(static_cast<const void*>(message.data()), buffer.data());
    EXPECT_TRUE(unseal(key, "c", seal(key, "c", noise(size))) == noise(size)) << size;
  }
}

TEST(Seal, NoticesEveryFlippedBitAndEveryCut) {
  const Key key = random_id<Key>();
  Bytes once = sealed_once(key, noise(37));
  for (size_t bit = 0; bit < once.size() * 8; ++bit) {
    Bytes flipped = with_bit_flipped(once, bit);
    Bytes cut = once.substr(0, bit / 8);
    EXPECT_FALSE(would_open_once(key, flipped) || would_open_once(key, cut)) << bit;
    EXPECT_FALSE(open_once(key, flipped) || open_once(key, cut)) << bit;
  }
  EXPECT_EQ(open_once(key, once), noise(37));

  const Bytes sealed = seal(key, "c", noise(37));
  for (size_t bit = 0; bit < sealed.size() * 8; ++bit) {
    EXPECT_FALSE(unseal(key, "c", with_bit_flipped(sealed, bit))) << bit;
    EXPECT_FALSE(unseal(key, "c", sealed.substr(0, bit / 8))) << bit;
  }
}

TEST(Seal, BindsKeyAndContextAndNeverRepeats) {
  const Key key = random_id<Key>();
  const Bytes sealed = seal(key, "one", "message");
  EXPECT_FALSE(unseal(key, "two", sealed));
  EXPECT_FALSE(unseal(key, "", sealed));
  EXPECT_FALSE(unseal(random_id<Key>(), "one", sealed));
  EXPECT_NE(seal(key, "one", "message"), sealed);
}

TEST(Seal, WorksOnManyThreadsAtOnce) {
  const Bytes message = noise(50'000);
  const auto work = [&] {
    int right = 0;
    for (int i = 0; i < 200; ++i) {
      const Key key = derive_key(random_id<Key>(), "label");
      if (unseal(key, "c", seal(key, "c", message)) == message) ++right;
    }
    return right;
  };
  auto other = std::async(std::launch::async, work);
  EXPECT_EQ(work(), 200);
  EXPECT_EQ(other.get(), 200);
}

TEST(Passphrase, IsStretchedWithArgon2id) {
  EXPECT_EQ(to_hex(stretch_passphrase("password", Salt::from_bytes("sixteen byte sal"), {}).view()),
            "db6a929dc37b40bc1320607da37de94e99e2f006f3d119ee303f4e6eb4903001");
}

TEST(Passphrase, IsTheSameComposedOrDecomposed) {
  for (const char* spelling : {"caf\u00e9", "cafe\u0301"}) {
    EXPECT_EQ(
        to_hex(
            stretch_passphrase(spelling, Salt::from_bytes("sixteen byte sal"), {256, 3, 2}).view()),
        "b0f47fe33c22e05cc661b6a2bae28c25563bc9bdf6f704089777a127f703d78a");
  }
}

TEST(Passphrase, MayBeAnyBytes) {
  KeySet keys;
  for (const Bytes& text : {Bytes(), Bytes("\xfe"), Bytes("\xff"), Bytes("a"), Bytes("a\0b", 3)}) {
    keys.insert(stretch_passphrase(text, Salt(), {8, 1, 1}));
  }
  EXPECT_EQ(keys.size(), 5U);
}

TEST(Passphrase, RefusesCostsOutOfRange) {
  for (const StretchCost& cost : std::vector<StretchCost>{{2 * 1024 * 1024 + 1, 1, 1},
                                                          {15, 1, 2},
                                                          {256, 0, 1},
                                                          {256, 65, 1},
                                                          {256, 1, 0},
                                                          {256, 1, 17}}) {
    EXPECT_TRUE(fails_with(Fault::corrupt, "cost", [&] { stretch_passphrase("p", Salt(), cost); }));
  }
}

TEST(SecretSharing, EveryLargeEnoughSubsetRebuildsTheSecretAndNoOtherDoes) {
  const Bytes secret = noise(300);
  for (size_t count = 1; count <= 6; ++count) {
    for (size_t threshold = 1; threshold <= count; ++threshold) {
      const std::vector<Bytes> shares = split_secret(secret, threshold, count);
      for (size_t subset = 0; subset < size_t{1} << count; ++subset) {
        std::vector<Bytes> chosen;
        for (size_t i = count; i-- > 0;) {
          if ((subset >> i & 1U) != 0) chosen.push_back(shares.at(i));
        }
        if (chosen.size() >= threshold) {
          EXPECT_EQ(combine_shares(chosen, threshold), secret);
          continue;
        }
        EXPECT_TRUE(
            fails_with(Fault::corrupt, "needs", [&] { combine_shares(chosen, threshold); }));
        if (!chosen.empty()) {
          EXPECT_NE(combine_shares(chosen, chosen.size()), secret);
        }
      }
    }
  }
}

TEST(SecretSharing, SharesHaveTheStatedEncoding) {
  EXPECT_EQ(combine_shares(
                {unhex("05dda6e697fb72"), unhex("01fc2204991723"), unhex("02f7af31f9062a")}, 3),
            "secret");
  const std::vector<Bytes> shares = split_secret("secret", 2, 3);
  EXPECT_EQ(shares[2].size(), 7U);
  EXPECT_EQ(shares[2][0], 3);
  EXPECT_NE(split_secret("secret", 2, 3), shares);
  EXPECT_EQ(split_secret("secret", 1, 2), std::vector<Bytes>(2, "secret"));
}

TEST(SecretSharing, WorksUpToItsLimits) {
  EXPECT_EQ(combine_shares(split_secret("s", 254, 254), 254), "s");
  EXPECT_EQ(combine_shares(split_secret("", 2, 2), 2), "");
  EXPECT_TRUE(combine_shares(split_secret(noise(65'000), 2, 2), 2) == noise(65'000));
  EXPECT_TRUE(fails_with(Fault::invalid, "split", [] { split_secret(noise(65'001), 2, 2); }));
  EXPECT_TRUE(fails_with(Fault::invalid, "split", [] { split_secret("s", 2, 255); }));
  EXPECT_TRUE(fails_with(Fault::invalid, "split", [] { split_secret("s", 3, 2); }));
  EXPECT_TRUE(fails_with(Fault::invalid, "split", [] { split_secret("s", 0, 2); }));
}

TEST(SecretSharing, RefusesSharesThatDoNotFit) {
  const std::vector<Bytes> shares = split_secret("secret", 2, 2);
  for (const Bytes& bad : {Bytes(), shares[0], shares[1] + "x", '\0' + shares[1].substr(1)}) {
    EXPECT_TRUE(fails_with(Fault::corrupt, "fit", [&] { combine_shares({shares[0], bad}, 2); }));
  }
  EXPECT_NE(combine_shares({shares[0], with_bit_flipped(shares[1], 20)}, 2), "secret");
}

template <typename Value>
constexpr bool kCanBeShown = fmt::is_formattable<Value>::value || requires(Value value) {
  value.hex();
} || requires(std::ostream& out, Value value) { out << value; };

TEST(Keys, CannotBeShownOrOrderedAndDifferInAnyBit) {
  static_assert(kCanBeShown<PackId> && !kCanBeShown<Key> && !std::totally_ordered<Key>);
  const auto key = random_id<Key>();
  EXPECT_TRUE(key == Key::from_bytes(key.view()));
  for (size_t i = 0; i < Key::kSize; ++i) {
    Key other = key;
    other.writable()[i] ^= 1;
    EXPECT_FALSE(key == other) << i;
  }
}

}  // namespace
}  // namespace strew::test
