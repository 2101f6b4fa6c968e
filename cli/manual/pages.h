#pragma once

#include <string>

#include "cli/manual/catalogue.h"

namespace strew::manual {

/// "strew-key-sheet".
std::string page_name(const cli::Syntax& command);

/// A command's manual page, in roff.
std::string command_page(const cli::Syntax& command);

/// strew(1), which ends with `more`: sections in roff.
std::string main_page(const Catalogue& catalogue, std::string_view more);

}  // namespace strew::manual
