#pragma once

#include <filesystem>
#include <functional>

#include "base/file.h"

namespace strew::os {

/// Tells what happens directly inside the folders that it was given. It holds none of them open.
/// For one thread.
class FolderWatch {
 public:
  struct Event {
    enum class Kind { touched, arrived, gone, watch_ended, events_lost };

    Kind kind = Kind::touched;
    /// The number that `add` gave.
    int watch = -1;
    /// Empty if it is about the folder itself.
    Bytes name;
    bool is_folder = false;
  };

  enum class Interest {
    /// Whatever happens to its entries. A symlink is not followed.
    content,
    /// That it moves.
    moving,
    /// That it moves, or that an entry goes.
    moving_or_losing,
  };

  /// Throws if the system allows no further one.
  FolderWatch();

  /// Readable when there is something to `read`.
  int descriptor() const { return queue_.descriptor(); }

  /// The watch's number, which is the same for the same folder, or else -1 with errno set.
  int add(const std::filesystem::path& folder, Interest interest);
  void remove(int watch);
  /// Gives `handle` what has happened, without waiting.
  void read(const std::function<void(const Event&)>& handle);

 private:
  File queue_;
};

}  // namespace strew::os
