#pragma once

#include <cstdint>
#include <string>

namespace strew {

/// Where the layers tell the user what is neither a result nor a failure. Any thread may call it.
/// Messages are safe to print.
class Reporter {
 public:
  virtual ~Reporter() = default;

  /// Something is wrong, but the work goes on.
  virtual void warn(const std::string& message) = 0;
  /// Worth knowing, and not wrong.
  virtual void notice(const std::string& message) = 0;
  /// A transfer has found `bytes` more to do.
  virtual void expect(uint64_t /*bytes*/) {}
  /// A transfer has done `bytes` more.
  virtual void advance(uint64_t /*bytes*/) {}
};

}  // namespace strew
