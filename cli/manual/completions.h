#pragma once

#include <string>

#include "cli/manual/catalogue.h"

// Scripts that complete commands and options, and otherwise local file names. None of them runs
// strew, so none asks for the passphrase.
namespace strew::manual {

std::string bash_completion(const Catalogue& catalogue);
std::string zsh_completion(const Catalogue& catalogue);
std::string fish_completion(const Catalogue& catalogue);

}  // namespace strew::manual
