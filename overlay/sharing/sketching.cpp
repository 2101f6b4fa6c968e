#include "overlay/sharing/sketching.h"

#include <memory>

#include "base/text.h"
#include "overlay/sharing/announce.h"
#include "overlay/sharing/finding/filter.h"
#include "vault/api/files.h"
#include "vault/api/streams.h"

namespace strew {

namespace {

dht::Sample sample_from(const dht::FileSketcher& file, ByteView name) {
  dht::Sample sample = file.sample(name);
  const bool has_looks = sample.sketches.front().is_of_picture();
  if (!has_looks && !sample.only_by_bytes &&
      SearchFilter({"picture"}, {}, {}).accepts(name, false, 0)) {
    sample.only_by_bytes =
        Error(Fault::invalid,
              quote(name) + " is compared by its bytes, since it is neither a JPEG nor a PNG",
              "Convert it to one of those to find pictures that look alike.");
  }
  return sample;
}

}  // namespace

dht::Sample sample_of(const std::filesystem::path& local_file) {
  return sample_from(dht::sketch_local_file(local_file), local_file.native());
}

dht::Sample sample_of(const Vault& vault, const Path& file) {
  dht::FileSketcher sketcher;
  FileReader reader(VaultFiles(vault), get_entry(vault, file).version);
  for (Buffer piece = reader.next(); piece.size() > 0; piece = reader.next()) {
    sketcher.add(piece.view());
  }
  return sample_from(sketcher, file.text());
}

void ask_for_sketches(NewShare& wanted) {
  const auto largest = std::make_shared<dht::LargestSketches>();
  wanted.observe = [=](const Path& file, ByteView bytes) { largest->observe(file.text(), bytes); };
  wanted.pick = dht::is_picture;
  wanted.sketch = [=] { return encode_sketches(largest->finish()); };
}

}  // namespace strew
