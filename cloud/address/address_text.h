#pragma once

#include <string>
#include <string_view>

#include "base/advice.h"

// What reading an address and reading its options share. All fail with Fault::invalid.
namespace strew {

[[noreturn]] void refuse(const std::string& cause, const Advice& advice);

bool has_control_character(std::string_view text);

/// Undoes percent-encoding. `part` says in messages which part of the address `text` is.
std::string decode_part(std::string_view text, std::string_view part);

/// A path on this machine, in full and without a final slash. It may start with `~`.
std::string absolute_path(std::string_view typed);

/// A path on a service: "" or "/a/b".
std::string remote_path(std::string_view decoded);

}  // namespace strew
