#pragma once

#include <filesystem>
#include <memory>
#include <mutex>
#include <vector>

#include "cloud/account.h"
#include "cloud/address/address.h"
#include "encoders/carrier/cover.h"

namespace strew {

/// The pictures in the folder of a `cover=` option, which it only reads. Judging a picture means
/// decoding it, so a process works with a few that it draws at random. Any thread may call it.
class Album {
 public:
  struct Choice {
    CarrierKind kind;
    std::unique_ptr<Cover> cover;
  };

  /// The process's one album for these options. Reads nothing yet.
  static Album& of(const Wrapping& wrapping);
  explicit Album(Wrapping wrapping) : wrapping_(std::move(wrapping)) {}

  /// One of the covers that take the least room for an object of `size` bytes, of the kind `only`
  /// if that is given. Throws Fault::unreachable if the folder has none, and says why.
  Choice choose(uint64_t size, std::optional<CarrierKind> only, const Call& call);

  /// The most that such an object and its receipt take. Empty if the folder has no cover.
  std::optional<uint64_t> room_for(uint64_t size);

 private:
  struct Picture {
    std::filesystem::path path;
    CarrierKind kind;
    uint32_t capacity = 0;
    uint64_t file_size = 0;

    uint64_t cost(uint64_t size) const;
  };

  /// These need the lock.
  void draw(const Call& call);
  uint64_t least_cost(uint64_t size, std::optional<CarrierKind> only) const;

  Picture pick(uint64_t size, std::optional<CarrierKind> only, const Call& call);
  /// Throws an Error that says what is wrong with the file.
  Choice open(const std::filesystem::path& path) const;

  const Wrapping wrapping_;
  std::mutex mutex_;
  std::vector<Picture> drawn_;
  bool has_drawn_ = false;
};

}  // namespace strew
