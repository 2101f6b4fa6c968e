#include "cloud/test_object.h"

#include <utility>

#include "base/error.h"
#include "cloud/wrap/file_name.h"
#include "encoders/carrier/carrier.h"

namespace strew {

TestObject::TestObject(Account& account, std::optional<CarrierKind> carrier, Call call,
                       std::string_view ending)
    : kind(carrier),
      name(("probe-" + to_hex(random_bytes(16))).append(ending)),
      account_(account),
      call_(std::move(call)) {}

TestObject::~TestObject() {
  try {
    account_.remove(name, call_);
  } catch (const std::exception&) {
    // It holds nothing, and what went wrong before is the error worth reporting.
    return;
  }
}

std::optional<Bytes> TestObject::found() const {
  try {
    return account_.get(name, kSize, call_);
  } catch (const Error& error) {
    if (error.fault() != Fault::missing) throw;
    return std::nullopt;
  }
}

Bytes TestObject::file() const {
  return kind ? pack_carrier(*kind, PartLabel::of(bytes), bytes) : bytes;
}

std::string TestObject::file_name_of(std::string_view object, std::optional<CarrierKind> carrier) {
  return carrier ? FileName{std::string(object), *carrier}.text() : std::string(object);
}

}  // namespace strew
