#include "drive/drive_path.h"

#include <algorithm>

#include "base/text.h"

namespace strew {

DrivePath DrivePath::in_files(const Path& path) {
  DrivePath place{{Bytes(kFilesName)}};
  place.names.insert(place.names.end(), path.names().begin(), path.names().end());
  return place;
}

Path DrivePath::below(size_t depth) const {
  Bytes text;
  for (size_t i = depth; i < names.size(); ++i) text.append("/").append(names[i]);
  return Path::parse(text);
}

DrivePath DrivePath::parent() const {
  return names.empty() ? *this : DrivePath{{names.begin(), names.end() - 1}};
}

bool DrivePath::contains(const DrivePath& other) const {
  return std::ranges::mismatch(names, other.names).in1 == names.end();
}

DrivePath DrivePath::composed() const {
  DrivePath place;
  for (const Bytes& name : names) place.names.push_back(to_nfc(name));
  return place;
}

}  // namespace strew
