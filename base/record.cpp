#include "base/record.h"

#include <msgpack.hpp>

namespace strew {
namespace {

struct Appender {
  Bytes& out;
  // NOLINTNEXTLINE(readability-make-member-function-const): msgpack takes no const writer.
  void write(const char* data, size_t size) { out.append(data, size); }
};

Error malformed() { return {Fault::corrupt, "a stored record is malformed"}; }

}  // namespace

RecordWriter& RecordWriter::number(uint64_t value) {
  Appender out{body_};
  msgpack::packer<Appender>(out).pack_uint64(value);
  ++count_;
  return *this;
}

RecordWriter& RecordWriter::bytes(ByteView value) {
  if (value.size() > UINT32_MAX) throw Error(Fault::invalid, "a record's field exceeds 4 GiB");
  Appender out{body_};
  msgpack::packer<Appender>(out).pack_bin(static_cast<uint32_t>(value.size()));
  body_ += value;
  ++count_;
  return *this;
}

RecordWriter& RecordWriter::time(Timestamp value) {
  Appender out{body_};
  msgpack::packer<Appender>(out).pack_int64(value.seconds);
  ++count_;
  return number(value.nanoseconds);
}

Bytes RecordWriter::finish() const {
  Bytes encoded;
  encoded.reserve(body_.size() + 5);
  Appender out{encoded};
  msgpack::packer<Appender>(out).pack_array(count_);
  encoded += body_;
  return encoded;
}

/// Accepts one array of integers and byte strings, and stops the parser at anything else.
class RecordReader::Collector : public msgpack::null_visitor {
 public:
  Collector(std::vector<Field>& fields, size_t input_size)
      : fields_(fields), input_size_(input_size) {}

  bool start_array(uint32_t count) {
    if (inside_ || count > input_size_) return false;
    inside_ = true;
    fields_.reserve(count);
    return true;
  }
  bool visit_positive_integer(uint64_t value) { return add({Type::positive, value, nullptr}); }
  bool visit_negative_integer(int64_t value) {
    return add({Type::negative, static_cast<uint64_t>(value), nullptr});
  }
  bool visit_bin(const char* data, uint32_t size) { return add({Type::bytes, size, data}); }

  static bool visit_nil() { return false; }
  static bool visit_boolean(bool /*value*/) { return false; }
  static bool visit_float32(float /*value*/) { return false; }
  static bool visit_float64(double /*value*/) { return false; }
  static bool visit_str(const char* /*data*/, uint32_t /*size*/) { return false; }
  static bool visit_ext(const char* /*data*/, uint32_t /*size*/) { return false; }
  static bool start_map(uint32_t /*count*/) { return false; }

 private:
  bool add(const Field& field) {
    fields_.push_back(field);
    return inside_;
  }

  std::vector<Field>& fields_;
  size_t input_size_;
  bool inside_ = false;
};

RecordReader::RecordReader(ByteView encoded) {
  Collector collector(fields_, encoded.size());
  size_t used = 0;
  if (!msgpack::parse(encoded.data(), encoded.size(), used, collector) || used != encoded.size()) {
    throw malformed();
  }
}

const RecordReader::Field& RecordReader::take() {
  if (at_end()) throw malformed();
  return fields_[next_++];
}

uint64_t RecordReader::number(uint64_t most) {
  const Field& field = take();
  if (field.type != Type::positive || field.value > most) throw malformed();
  return field.value;
}

ByteView RecordReader::bytes() {
  const Field& field = take();
  if (field.type != Type::bytes) throw malformed();
  return {field.data, field.value};
}

Timestamp RecordReader::time() {
  const Field& field = take();
  if (field.type == Type::bytes || (field.type == Type::positive && field.value > INT64_MAX)) {
    throw malformed();
  }
  return {static_cast<int64_t>(field.value), static_cast<uint32_t>(number(999'999'999))};
}

}  // namespace strew
