#pragma once

#include <cstdint>
#include <vector>

#include "base/bytes.h"
#include "base/clock.h"
#include "base/id.h"

namespace strew {

// A record is one flat MessagePack array of integers and byte strings. A list or an inner record
// is a byte string that holds a record, so the parser never recurses. Readers ignore fields past
// those they know.

class RecordWriter {
 public:
  RecordWriter& number(uint64_t value);
  RecordWriter& bytes(ByteView value);
  /// Two fields: signed seconds, then nanoseconds.
  RecordWriter& time(Timestamp value);
  /// An id or a key. A nil one is written as an empty string.
  template <typename IdType>
  RecordWriter& id(const IdType& value) {
    return bytes(value.is_nil() ? ByteView() : value.view());
  }
  /// One field: a record of the ids.
  template <typename Ids>
  RecordWriter& ids(const Ids& values) {
    RecordWriter list;
    for (const auto& value : values) list.id(value);
    return bytes(list.finish());
  }

  Bytes finish() const;

 private:
  Bytes body_;
  uint32_t count_ = 0;
};

/// Reads fields in order, without copying: `encoded` must outlive the reader and the views it
/// returns. Anything malformed, absent or of another type throws Fault::corrupt.
class RecordReader {
 public:
  explicit RecordReader(ByteView encoded);

  bool at_end() const { return next_ == fields_.size(); }
  uint64_t number(uint64_t most = UINT64_MAX);
  ByteView bytes();
  Timestamp time();
  RecordReader record() { return RecordReader(bytes()); }
  template <typename IdType>
  IdType id() {
    const ByteView value = bytes();
    return value.empty() ? IdType() : IdType::from_bytes(value);
  }
  template <typename IdType>
  std::vector<IdType> ids() {
    std::vector<IdType> values;
    for (RecordReader list = record(); !list.at_end();) values.push_back(list.id<IdType>());
    return values;
  }

 private:
  enum class Type : uint8_t { positive, negative, bytes };
  struct Field {
    Type type;
    uint64_t value;  // The number, or the length of `data`.
    const char* data;
  };
  class Collector;

  const Field& take();

  std::vector<Field> fields_;
  size_t next_ = 0;
};

}  // namespace strew
