#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "cli/command.h"
#include "cli/settings.h"

namespace strew::manual {

/// The program's own account of its commands, which the manual pages and the completions repeat.
struct Catalogue {
  Catalogue();
  Catalogue(const Catalogue&) = delete;
  Catalogue& operator=(const Catalogue&) = delete;

  /// A word that may come next on a command line.
  struct Word {
    std::string_view text;
    std::string_view summary;
  };
  /// What may follow `group`, or follow the program's name if that is empty.
  std::vector<Word> words_after(std::string_view group) const;
  /// The words that begin commands of two words, and the empty one.
  std::vector<std::string_view> groups() const;

  cli::Commands objects;
  cli::Settings values;
  std::vector<cli::Syntax> commands;
  std::vector<cli::Parameter> settings;
};

bool is_option(const cli::Parameter& parameter);
bool takes_value(const cli::Parameter& parameter);

/// "-r" and "--recursive".
std::vector<std::string_view> names_of(const cli::Parameter& parameter);

}  // namespace strew::manual
