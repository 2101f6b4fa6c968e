#pragma once

#include <string>
#include <vector>

#include "cli/command.h"
#include "cli/settings.h"

namespace strew::cli {

/// What a command line asks for.
struct Request {
  /// One of those given to the parser, with its parameters filled in. Null if only `text` is
  /// wanted.
  Command* command = nullptr;
  /// The help or the version.
  std::string text;
};

/// The flags that fill in `settings`.
std::vector<Parameter> parameters_of(Settings& settings);

/// Throws Fault::invalid for wrong usage. `settings.json` is right even then.
Request parse_command_line(const std::vector<std::string>& arguments, const Commands& commands,
                           Settings& settings);

}  // namespace strew::cli
