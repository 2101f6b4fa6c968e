// Runs Swift's S3 server for the tests in browsers, until its input ends. It prints the URL of an
// account there, and its secret.

#include <fmt/format.h>

#include <cstdio>
#include <exception>

#include "support/servers/servers.h"

int main() try {
  strew::test::SwiftServer server;
  const strew::AccountSpec account = server.account("s3");
  fmt::print("{} {}\n", account.url, account.secret);
  if (std::fflush(stdout) != 0) return 1;
  return std::getchar() == EOF ? 0 : 1;
} catch (const std::exception& error) {
  std::fputs(error.what(), stderr);
  return 1;
}
