#include "vault/api/path.h"

#include <fmt/format.h>

#include <algorithm>

#include <utility>
#include "base/error.h"
#include "base/text.h"

namespace strew {
namespace {

void append_name(std::vector<Bytes>& names, ByteView name) {
  if (name.size() > Path::kMaxNameSize) {
    throw Error(Fault::invalid, fmt::format("a name is longer than {} bytes", Path::kMaxNameSize),
                "Shorten it.");
  }
  if (name.empty() || name == "." || name == ".." ||
      name.find_first_of(ByteView("/\0", 2)) != ByteView::npos) {
    throw Error(Fault::invalid, quote(name) + " cannot be a name");
  }
  if (names.size() == Path::kMaxDepth) {
    throw Error(Fault::invalid, fmt::format("a path is more than {} names deep", Path::kMaxDepth),
                "Move the folder higher up.");
  }
  names.emplace_back(name);
}

}  // namespace

Path Path::parse(ByteView text) {
  Path path;
  for (ByteView rest = text; !rest.empty();) {
    const ByteView name = rest.substr(0, rest.find('/'));
    rest.remove_prefix(std::min(name.size() + 1, rest.size()));
    if (name.empty() || name == ".") continue;
    if (name != "..") {
      append_name(path.names_, name);
    } else if (path.is_root()) {
      throw Error(Fault::invalid, quote(text) + " leads out of the vault",
                  "Paths in the vault start at its root, /.");
    } else {
      path.names_.pop_back();
    }
  }
  return path;
}

Path Path::unchecked(std::vector<Bytes> names) {
  Path path;
  path.names_ = std::move(names);
  return path;
}

Path Path::parent() const {
  Path path = *this;
  if (!is_root()) path.names_.pop_back();
  return path;
}

Path Path::child(ByteView name) const {
  Path path = *this;
  append_name(path.names_, name);
  return path;
}

bool Path::contains(const Path& other) const {
  return std::ranges::mismatch(names_, other.names_).in1 == names_.end();
}

Bytes Path::text() const {
  Bytes text;
  for (const Bytes& name : names_) text.append("/").append(name);
  return is_root() ? "/" : text;
}

}  // namespace strew
