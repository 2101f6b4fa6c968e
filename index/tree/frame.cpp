#include "index/tree/frame.h"

#include <fmt/format.h>

namespace strew {

Bytes frame(ObjectKind kind) {
  return Bytes("strew") + static_cast<char>(kind) + static_cast<char>(kFormatVersion);
}

ByteView unframe(ObjectKind kind, ByteView object) {
  if (object.size() < kFrameSize || !object.starts_with(frame(kind).substr(0, kFrameSize - 1)) ||
      object[kFrameSize - 1] == 0) {
    throw Error(Fault::corrupt, "it is damaged, or not strew's");
  }
  const auto version = static_cast<uint8_t>(object[kFrameSize - 1]);
  if (version > kFormatVersion) throw newer_format_error("it", version);
  return object.substr(kFrameSize);
}

Error newer_format_error(std::string_view subject, uint64_t version) {
  return {Fault::newer_format,
          fmt::format("{} has the newer format {}, and this strew reads formats up to {}", subject,
                      version, kFormatVersion),
          "Upgrade strew."};
}

}  // namespace strew
