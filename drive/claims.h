#pragma once

#include <condition_variable>
#include <list>
#include <mutex>
#include <vector>

#include "drive/drive_path.h"

namespace strew {

/// Makes checking a request's conditions and locks one step with its change. Requests about the
/// same place, or about places of which one holds the other, take turns in order of arrival;
/// all others run at once. Any thread may call it.
class Claims {
 public:
  /// Holds its places from construction, which waits, to destruction. One per thread at a time.
  class Claim {
   public:
    Claim(Claims& claims, std::initializer_list<DrivePath> places);
    ~Claim();
    Claim(const Claim&) = delete;
    Claim& operator=(const Claim&) = delete;

   private:
    bool overlaps(const Claim& other) const;
    bool is_first_in_line() const;

    Claims& claims_;
    std::vector<DrivePath> places_;
  };

 private:
  std::mutex mutex_;
  std::condition_variable released_;
  /// Those that hold and those that wait, oldest first.
  std::list<const Claim*> line_;
};

}  // namespace strew
