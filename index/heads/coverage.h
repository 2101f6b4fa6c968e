#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>

#include "base/id.h"

namespace strew {

using HeadHash = Id<struct HeadHashTag>;

/// What a head's name says.
struct HeadName {
  DeviceId device;
  uint64_t counter = 0;
  HeadHash hash;  ///< The start of the object's SHA-256.

  /// `heads/<device>-<counter>-<hash>`, in hexadecimal.
  std::string object_name() const;
  static std::optional<HeadName> parse(std::string_view object_name);

  auto operator<=>(const HeadName&) const = default;
};

/// The heads whose content a tree includes.
///
/// A device's counter alone would do if homes were never copied. But two copies write different
/// heads under the same counters, so the newest kWindow counters are matched by hash.
class Coverage {
 public:
  static constexpr uint64_t kWindow = 32;

  bool covers(const HeadName& head) const;
  bool covers(const Coverage& other) const;
  /// Zero if it covers none of the device's heads.
  uint64_t newest_counter(const DeviceId& device) const;
  /// Greater than that of any coverage of earlier heads.
  uint64_t weight() const;

  /// Its heads of one device.
  Coverage only(const DeviceId& device) const;

  void add(const HeadName& head);
  void add(const Coverage& other);

  Bytes encode() const;
  static Coverage decode(ByteView record);

  bool operator==(const Coverage&) const = default;

 private:
  std::map<DeviceId, std::set<HeadName>> recent_;
};

}  // namespace strew
