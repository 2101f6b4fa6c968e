#include <cstdlib>

#include "cli/run.h"

int main(int argc, char** argv) {
  const auto status = strew::cli::run({argv + 1, argv + argc});
  // A call into a hung account may still be running, and must not meet static destructors.
  std::_Exit(static_cast<int>(status));
}
