#pragma once

#include <list>
#include <map>
#include <memory>
#include <mutex>

#include "cloud/account.h"
#include "encoders/carrier/carrier.h"

namespace strew {

/// Reads objects out of the files that carry them, as `Account` does. It finds all that it needs
/// in those files, and never lists. Any thread may call it.
class PartReader {
 public:
  /// What Fault::denied for a file says of the object.
  enum class Refusal { certain, maybe_absence };

  /// `files` must outlive it. `likely` is the kind to try first.
  PartReader(Account& files, CarrierKind likely, Refusal refusal)
      : files_(files), likely_(likely), refusal_(refusal) {}

  Bytes get(const std::string& name, uint64_t limit, const Call& call);
  size_t read(const std::string& name, uint64_t offset, MutableBytes out, const Call& call);

  /// To be called when the object has been replaced or removed.
  void forget(const std::string& name);

 private:
  using Part = std::shared_ptr<const Parcel>;

  /// What an object's first file tells.
  struct Outline {
    CarrierKind kind;
    PartLabel label;
    /// It has no cover and was not rewritten, so ranges can be read from it.
    bool in_place;

    bool operator==(const Outline&) const = default;
  };

  /// One call of `read`.
  struct Reading {
    const std::string& name;
    const Call& call;
    Outline outline;
    /// The first part, if this call had to decode it for the outline.
    Part first;
  };

  template <typename Action>
  auto with_any_kind(const std::string& name, Action action);
  Part fetch_part(const std::string& name, CarrierKind kind, uint64_t index, const Call& call);
  Part fetch_part(const std::string& name, const Outline& outline, uint64_t index,
                  const Call& call);
  Bytes fetch_extent(const std::string& file, ByteSpan extent, const Call& call);

  Reading start_reading(const std::string& name, const Call& call);
  size_t read_parts(const Reading& reading, uint64_t offset, MutableBytes out);
  void read_part(const Reading& reading, const PartLabel& label, uint64_t offset, MutableBytes out);

  std::optional<Outline> recall_outline(const std::string& name);
  Part recall_part(const std::string& name, const PartLabel& label);
  void keep_part(const std::string& name, const Part& part);

  Account& files_;
  std::atomic<CarrierKind> likely_;
  const Refusal refusal_;
  std::mutex mutex_;
  std::map<std::string, Outline> outlines_;
  /// Parts that had to be decoded whole for the sake of a range, the last used first.
  std::list<std::pair<std::string, Part>> decoded_;
};

}  // namespace strew
