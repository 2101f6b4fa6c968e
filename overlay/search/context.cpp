#include <algorithm>
#include <array>

#include "base/record.h"
#include "overlay/search/listing.h"

// What postings say of the files in a folder.
namespace strew::dht {
namespace {

bool is_path_inside(ByteView path) {
  const Bytes enclosed = "/" + Bytes(path) + "/";
  return path.size() <= kMostListedPathBytes && path.find('\0') == ByteView::npos &&
         std::ranges::none_of(std::array{"//", "/./", "/../"},
                              [&](const char* step) { return enclosed.find(step) != Bytes::npos; });
}

}  // namespace

Bytes encode_files(const std::vector<ListedFile>& files) {
  RecordWriter record;
  for (const ListedFile& file : files) record.bytes(file.path).number(file.size);
  return record.finish();
}

std::vector<ListedFile> decode_files(ByteView record) {
  std::vector<ListedFile> files;
  for (RecordReader in(record); !in.at_end();) {
    files.push_back({Bytes(in.bytes()), in.number(INT64_MAX)});
    if (!is_path_inside(files.back().path)) {
      throw Error(Fault::corrupt, "a listed file's path is too long, or not inside its folder");
    }
  }
  return files;
}

Bytes Context::encode() const { return files.empty() ? own : own + '\0' + encode_files(files); }

Context Context::decode(ByteView context) {
  const size_t end = context.find('\0');
  Context decoded{Bytes(context.substr(0, end))};
  try {
    if (end != ByteView::npos) decoded.files = decode_files(context.substr(end + 1));
  } catch (const Error&) {
    // The listing's own words still count.
  }
  return decoded;
}

}  // namespace strew::dht
