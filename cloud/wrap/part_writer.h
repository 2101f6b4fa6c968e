#pragma once

#include "cloud/address/address.h"
#include "cloud/wrap/catalog.h"

namespace strew {

/// Stores and removes the files that carry objects, as `Account` does. Whatever step fails, an
/// object is listed with its size only if it is whole, and every file that is left belongs to a
/// listed object. Any thread may call it.
class PartWriter {
 public:
  /// `files` and `catalog` must outlive it.
  PartWriter(Account& files, Catalog& catalog, Wrapping wrapping)
      : files_(files), catalog_(catalog), wrapping_(std::move(wrapping)) {}

  void put(const std::string& name, ByteView bytes, const Call& call);
  void remove(const std::string& name, const Call& call);

 private:
  class Packer;

  /// Returns the size of the file.
  uint64_t store(const FileName& file, const Bytes& bytes, const Call& call);
  void discard(std::vector<FileName> files, const Call& call);

  Account& files_;
  Catalog& catalog_;
  const Wrapping wrapping_;
};

/// The most that an object of `size` bytes takes.
Footprint footprint_of(const Wrapping& wrapping, uint64_t size);

}  // namespace strew
