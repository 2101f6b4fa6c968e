#include "support/servers/process.h"

#include <csignal>

#include "places.h"

namespace strew::test {
namespace {

TEST(Process, PassesInputAndEnvironmentAndKeepsOutput) {
  const Finished finished =
      run_command({.argv = {"sh", "-c", R"(cat; echo "$ADDED ${HOME-unset}" >&2; exit 3)"},
                   .environment = {{"ADDED", "yes"}, {"HOME", std::nullopt}},
                   .input = noise(kMiB)});
  EXPECT_EQ(finished.exit_code, 3);
  EXPECT_TRUE(finished.out == noise(kMiB));
  EXPECT_EQ(finished.err, "yes unset\n");
}

TEST(Process, ReportsTheSignalThatEndedIt) {
  Process process({{"sleep", "600"}});
  EXPECT_TRUE(process.running());
  process.signal(SIGTERM);
  EXPECT_EQ(process.wait().exit_code, 128 + SIGTERM);
  EXPECT_FALSE(process.running());
}

}  // namespace
}  // namespace strew::test
