#include "overlay/sharing/sketching.h"

#include <memory>

#include "overlay/sharing/announce.h"
#include "vault/api/files.h"
#include "vault/api/streams.h"

namespace strew {

dht::Sample sample_of(const std::filesystem::path& local_file) {
  return dht::sketch_local_file(local_file).sample(local_file.native());
}

dht::Sample sample_of(const Vault& vault, const Path& file) {
  dht::FileSketcher sketcher;
  FileReader reader(VaultFiles(vault), get_entry(vault, file).version);
  for (Buffer piece = reader.next(); piece.size() > 0; piece = reader.next()) {
    sketcher.add(piece.view());
  }
  return sketcher.sample(file.text());
}

void ask_for_sketches(NewShare& wanted) {
  const auto largest = std::make_shared<dht::LargestSketches>();
  wanted.observe = [=](const Path& file, ByteView bytes) { largest->observe(file.text(), bytes); };
  wanted.pick = dht::is_picture;
  wanted.sketch = [=] { return encode_sketches(largest->finish()); };
}

}  // namespace strew
