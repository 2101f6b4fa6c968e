#include "drive/claims.h"

#include <algorithm>

namespace strew {

Claims::Claim::Claim(Claims& claims, std::initializer_list<DrivePath> places) : claims_(claims) {
  for (const DrivePath& place : places) places_.push_back(place.composed());
  std::unique_lock lock(claims_.mutex_);
  claims_.line_.push_back(this);
  claims_.released_.wait(lock, [this] { return is_first_in_line(); });
}

Claims::Claim::~Claim() {
  const std::scoped_lock lock(claims_.mutex_);
  claims_.line_.remove(this);
  claims_.released_.notify_all();
}

bool Claims::Claim::overlaps(const Claim& other) const {
  return std::ranges::any_of(places_, [&](const DrivePath& mine) {
    return std::ranges::any_of(other.places_, [&](const DrivePath& theirs) {
      return mine.contains(theirs) || theirs.contains(mine);
    });
  });
}

bool Claims::Claim::is_first_in_line() const {
  return this == *std::ranges::find_if(claims_.line_,
                                       [this](const Claim* other) { return overlaps(*other); });
}

}  // namespace strew
