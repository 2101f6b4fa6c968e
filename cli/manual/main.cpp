// strew-manual MORE FOLDER: writes the manual pages and the shells' completions into FOLDER. The
// file MORE holds the last sections of strew(1). It runs during the build, and is not installed.

#include <fmt/format.h>

#include <filesystem>
#include <fstream>
#include <sstream>

#include "cli/manual/completions.h"
#include "cli/manual/pages.h"

namespace strew::manual {
namespace {

namespace fs = std::filesystem;

void save(const fs::path& path, std::string_view text) {
  std::ofstream out;
  out.exceptions(std::ios::failbit | std::ios::badbit);
  out.open(path);
  out << text << std::flush;
}

std::string load(const fs::path& path) {
  std::ostringstream text;
  text.exceptions(std::ios::failbit);
  text << std::ifstream(path).rdbuf();
  return text.str();
}

void write_all(const fs::path& more, const fs::path& folder) {
  const Catalogue catalogue;
  // A command may have gone since the last build.
  fs::remove_all(folder / "man1");
  fs::create_directories(folder / "man1");
  for (const cli::Syntax& command : catalogue.commands) {
    save(folder / "man1" / (page_name(command) + ".1"), command_page(command));
  }
  save(folder / "man1" / "strew.1", main_page(catalogue, load(more)));
  save(folder / "strew", bash_completion(catalogue));
  save(folder / "_strew", zsh_completion(catalogue));
  save(folder / "strew.fish", fish_completion(catalogue));
}

}  // namespace
}  // namespace strew::manual

int main(int count, char** words) {
  try {
    if (count != 3) throw std::invalid_argument("give a file of roff and a folder");
    strew::manual::write_all(words[1], words[2]);
    return 0;
  } catch (const std::exception& error) {
    fmt::print(stderr, "strew-manual: {}\n", error.what());
    return 1;
  }
}
