#pragma once

#include <chrono>
#include <filesystem>
#include <map>
#include <optional>
#include <vector>

#include "base/error.h"
#include "overlay/search/sketch.h"

// The sketches of files: each has one of its bytes, and a JPEG or PNG also one of its looks.
namespace strew::dht {

inline constexpr uint64_t kMostPictureBytes = 128 * kMiB;

/// Whether a file that starts with these bytes, eight or more, is taken for a picture.
bool is_picture(ByteView start);

/// A file, as a search for its like needs it.
struct Sample {
  std::vector<Sketch> sketches;
  /// Why it is compared only by its bytes, although it is a picture.
  std::optional<Error> only_by_bytes;
};

/// Takes one file's bytes in turn. It holds a picture's until the end, and none of any other file.
class FileSketcher {
 public:
  void add(ByteView bytes);
  uint64_t size() const { return size_; }

  Sketch of_bytes() const { return sketcher_.finish(); }
  /// Empty if the file is no picture. Throws why, if it is one that cannot be compared.
  Sketch of_picture() const;
  /// `name` is for messages. Throws Fault::invalid if the file holds nothing to compare.
  Sample sample(ByteView name) const;

 private:
  Sketcher sketcher_;
  uint64_t size_ = 0;
  bool is_picture_ = false;
  /// All bytes so far, while they may be a picture within the limit.
  Bytes held_;
};

/// For what a file yields past the size that it states: all of a pipe or a device.
struct StreamLimits {
  uint64_t bytes = kGiB;
  std::chrono::seconds time{30};
};

/// Reads a local file to its end. Throws Fault::invalid past the limits.
FileSketcher sketch_local_file(const std::filesystem::path& path, const StreamLimits& limits = {});

/// Sketches a share's files one after another, and keeps the largest.
class LargestSketches {
 public:
  /// `file` tells one from the next.
  void observe(ByteView file, ByteView bytes);
  /// For a Listing: one of each file, which for a picture is that of its looks. Then those of the
  /// pictures' bytes, as far as there is room.
  std::vector<Sketch> finish();

 private:
  struct Sketches {
    Sketch bytes;
    Sketch picture;
  };

  void close_file();

  Bytes file_;
  FileSketcher sketcher_;
  std::multimap<uint64_t, Sketches, std::greater<>> largest_;
};

}  // namespace strew::dht
