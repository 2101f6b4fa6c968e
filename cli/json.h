#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/bytes.h"
#include "base/clock.h"
#include "base/error.h"

namespace strew::cli {

/// A JSON object, written field by field. An empty optional becomes null.
class JsonObject {
 public:
  /// Bytes that are not UTF-8 become U+FFFD.
  JsonObject& text(std::string_view key, ByteView value);
  JsonObject& text_or_null(std::string_view key, const std::optional<std::string>& value) {
    return value ? text(key, *value) : add(key, "null");
  }
  /// As `text`; if `value` is not UTF-8, its exact bytes also come as `<key>_base64`.
  JsonObject& name(std::string_view key, ByteView value);
  JsonObject& number(std::string_view key, std::optional<uint64_t> value);
  JsonObject& flag(std::string_view key, bool value);
  /// ISO 8601, in UTC.
  JsonObject& time(std::string_view key, std::optional<Timestamp> value);
  /// The nanoseconds since 1970, as an integer.
  JsonObject& nanoseconds(std::string_view key, Timestamp value);
  JsonObject& list(std::string_view key, const std::vector<JsonObject>& values);
  JsonObject& texts(std::string_view key, const std::vector<std::string>& values);
  /// The fields `error`, `fault` and `next_step`.
  JsonObject& error(const Error& error);

  /// On one line.
  std::string finish() const { return '{' + fields_ + '}'; }

 private:
  JsonObject& add(std::string_view key, std::string_view encoded);

  std::string fields_;
};

}  // namespace strew::cli
