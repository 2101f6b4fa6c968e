// Usage: stock-nodes HOST:PORT...
//
// Runs stock libtorrent nodes at those addresses until it is killed.

#include <unistd.h>

#include <cstdio>

#include "support/nodes/stock_network.h"

int main(int count, char** words) {
  const strew::test::StockNetwork network(std::vector<std::string>(words + 1, words + count));
  std::puts("Listening");
  std::fflush(stdout);
  pause();
}
