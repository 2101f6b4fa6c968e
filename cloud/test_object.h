#pragma once

#include <optional>
#include <string>

#include "cloud/account.h"
#include "crypto/key.h"
#include "encoders/carrier/kind.h"

// For this layer's probes.
namespace strew {

/// A small random object that is removed again.
class TestObject {
 public:
  /// It fits in one file of any carrier.
  static constexpr size_t kSize = 1024;

  /// `carrier` is that of `account`, which must outlive it. `ending` follows its name.
  TestObject(Account& account, std::optional<CarrierKind> carrier, Call call,
             std::string_view ending = {});
  ~TestObject();
  TestObject(const TestObject&) = delete;
  TestObject& operator=(const TestObject&) = delete;

  void store() const { account_.put(name, bytes, call_); }
  /// What the owner finds under its name.
  std::optional<Bytes> found() const;

  /// What a visitor would find of it, or send.
  std::string file_name() const { return file_name_of(name, kind); }
  Bytes file() const;

  /// The one file that holds a small object of that name.
  static std::string file_name_of(std::string_view object, std::optional<CarrierKind> carrier);

  const std::optional<CarrierKind> kind;
  const std::string name;
  const Bytes bytes = random_bytes(kSize);

 private:
  Account& account_;
  const Call call_;
};

}  // namespace strew
