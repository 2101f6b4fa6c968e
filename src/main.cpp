#include <cstdlib>

#include "cli/run.h"

int main(int argc, char** argv) {
  const strew::Exit status = strew::run({argv + 1, argv + argc});
  // A call into a hung account may still be running, and must not meet static destructors.
  std::_Exit(static_cast<int>(status));
}
