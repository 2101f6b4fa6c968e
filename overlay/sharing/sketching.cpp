#include "overlay/sharing/sketching.h"

#include <memory>

#include "overlay/search/file_sketches.h"
#include "overlay/sharing/announce.h"
#include "vault/api/files.h"
#include "vault/api/streams.h"

namespace strew {

std::vector<dht::Sketch> sketches_of(const std::filesystem::path& local_file, Reporter& reporter) {
  return dht::sketch_local_file(local_file).to_search_for(local_file.native(), reporter);
}

std::vector<dht::Sketch> sketches_of(const Vault& vault, const Path& file, Reporter& reporter) {
  dht::FileSketcher sketcher;
  FileReader reader(VaultFiles(vault), get_entry(vault, file).version);
  for (Buffer piece = reader.next(); piece.size() > 0; piece = reader.next()) {
    sketcher.add(piece.view());
  }
  return sketcher.to_search_for(file.text(), reporter);
}

void ask_for_sketches(NewShare& wanted) {
  const auto largest = std::make_shared<dht::LargestSketches>();
  wanted.observe = [=](const Path& file, ByteView bytes) { largest->observe(file.text(), bytes); };
  wanted.pick = dht::is_picture;
  wanted.sketch = [=] { return encode_sketches(largest->finish()); };
}

}  // namespace strew
