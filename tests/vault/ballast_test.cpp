// When a ballast that does not fit stops further saves.

#include <gmock/gmock.h>

#include "support/vaults/shorthand.h"
#include "vault/core/ballast_keeper.h"

namespace strew::test {
namespace {

/// The accounts have 1 MiB left each, and have refused a ballast of 8 MiB.
class RefusedBallast : public testing::Test {
 protected:
  RefusedBallast() {
    for (size_t i = 0; i < world.size(); ++i)
      world.account(i).set_capacity(bytes_on(world.account(i)) + kMiB);
    give_ballast(core_of(vault), 8 * kMiB);
  }

  void set_modes(MemoryAccount::Mode mode) {
    for (size_t i = 0; i < world.size(); ++i) world.account(i).set_mode(mode);
  }

  World world;
  Vault vault = world.create();
};

TEST_F(RefusedBallast, NoLongerCountsOnceASmallerOneSuffices) {
  EXPECT_TRUE(is_ballast_running_out(core_of(vault)));
  give_ballast(core_of(vault), 512 * kKiB);
  EXPECT_FALSE(is_ballast_running_out(core_of(vault)));
}

TEST_F(RefusedBallast, IsNotForgottenInAnOutage) {
  set_modes(MemoryAccount::Mode::offline);
  for (int i = 0; i < 2; ++i) EXPECT_FALSE(is_ballast_running_out(core_of(vault)));
  set_modes(MemoryAccount::Mode::ok);
  vault = world.open();
  EXPECT_TRUE(is_ballast_running_out(core_of(vault)));
}

}  // namespace
}  // namespace strew::test
