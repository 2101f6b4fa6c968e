#include "crypto/signature.h"

#include <gtest/gtest.h>
#include "support/common/keys.h"

namespace strew {
namespace {

TEST(Signature, MatchesTheSecondVectorOfRfc8032) {
  const Signer signer(
      *test::parse_key("4ccd089b28ff96da9db6c346ec114e0f5b8a319f35aba624da8cf6ed4fb8a6fb"));
  EXPECT_EQ(signer.public_key().hex(),
            "3d4017c3e843895a92b70aa74d1b7ebc9c982ccf2ec4968cc0cd55f12af4660c");
  EXPECT_EQ(signer.sign("\x72").hex(),
            "92a009a9f0d4cab8720e820b5f642540a2b27b5416503f8fb3762223ebdb69da"
            "085ac1e43e15996e458f3613d0f11d8c387b2eaeb4302aeeb00d291612bb0c00");
}

TEST(Signature, HoldsOnlyForItsKeyAndMessage) {
  const Signer signer(random_id<Key>());
  const Signature signature = signer.sign("message");
  EXPECT_TRUE(is_signed_by(signer.public_key(), "message", signature));
  EXPECT_FALSE(is_signed_by(signer.public_key(), "massage", signature));
  for (int i = 0; i < 20; ++i) {
    EXPECT_FALSE(is_signed_by(random_id<PublicKey>(), "message", signature));
    EXPECT_FALSE(is_signed_by(signer.public_key(), "message", random_id<Signature>()));
  }
}

}  // namespace
}  // namespace strew
