#pragma once

#include <array>
#include <csetjmp>
#include <string>

#include "base/error.h"
#include "base/text.h"

namespace strew {

/// libpng and libjpeg report a failure through a function that must not return, and exceptions
/// cannot pass through them. This turns such a failure into Fault::corrupt.
class LibraryCall {
 public:
  /// `format` is "PNG" or "JPEG".
  explicit LibraryCall(const char* format) : format_(format) {}

  /// While `step` is inside the library, it must own nothing that has a destructor.
  template <typename Step>
  void run(const Step& step) {
    // NOLINTNEXTLINE(cert-err52-cpp)
    if (setjmp(start_) != 0) {
      throw Error(Fault::corrupt, "it is no sound " + std::string(format_) + " picture (" +
                                      printable(message_.data()) + ')');
    }
    step();
  }

  /// For the library's handler, during `run`.
  [[noreturn]] void fail(std::string_view message) {
    message_.at(message.copy(message_.data(), message_.size() - 1)) = '\0';
    std::longjmp(start_, 1);  // NOLINT(cert-err52-cpp)
  }

 private:
  const char* format_;
  std::jmp_buf start_{};
  std::array<char, 256> message_{};
};

}  // namespace strew
