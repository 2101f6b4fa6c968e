#pragma once

#include <chrono>
#include <stdexcept>
#include <string>
#include <string_view>

#include "base/advice.h"

namespace strew {

/// The one vocabulary of failures. Front ends map it to exit codes and HTTP statuses.
enum class Fault {
  missing,           ///< Certainly not there. An outage is never reported as this.
  unreachable,       ///< No usable answer; trying later may help.
  denied,            ///< A login, permission or certificate was refused.
  full,              ///< No room.
  corrupt,           ///< Bytes are not what was stored.
  exists,            ///< The name or place is taken.
  conflict,          ///< The request does not fit the present state: a file where a folder must be.
  invalid,           ///< The request is wrong in itself: bad usage, or past a limit.
  wrong_passphrase,  ///< Whole key material that the passphrase does not open.
  newer_format,      ///< Written by a later strew.
  cancelled,         ///< The caller asked to stop.
  failed,            ///< Anything else, such as a local I/O error.
};

/// The only exception that strew's layers throw on purpose. Neither text holds a secret.
class Error : public std::runtime_error {
 public:
  /// `cause` is a lower-case phrase without a full stop.
  Error(Fault fault, const std::string& cause, Advice advice = {});

  Fault fault() const { return fault_; }
  const Advice& advice() const { return advice_; }
  /// The advice as sentences, in a front end's words.
  std::string next_step(Wording wording = {}) const { return advice_.text(wording); }
  /// The cause and the next step on one line.
  std::string full_text(Wording wording = {}) const;

  /// How long the service asked to be left alone; zero if it did not ask.
  std::chrono::seconds retry_after() const { return retry_after_; }
  Error with_retry_after(std::chrono::seconds wait) const;
  /// The same error, with `context: ` before its cause.
  Error within(std::string_view context) const;

 private:
  Fault fault_;
  Advice advice_;
  std::chrono::seconds retry_after_{0};
};

/// The error for `errno` value `code`, met while trying to `action` ("read") the file `path`.
Error system_error(int code, std::string_view action, std::string_view path);

/// Inside a catch block: the exception in flight as an Error.
Error current_error();

}  // namespace strew
