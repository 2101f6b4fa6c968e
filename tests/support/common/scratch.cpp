#include "support/common/scratch.h"

#include <fcntl.h>

#include <cerrno>
#include <cstdlib>
#include <cstring>

#include "base/error.h"
#include "base/file.h"

namespace strew::test {

namespace fs = std::filesystem;

Scratch::Scratch(const fs::path& parent) {
  std::string pattern = parent / "strew-test-XXXXXX";
  if (mkdtemp(pattern.data()) == nullptr) throw system_error(errno, "create", pattern);
  path_ = fs::canonical(pattern);
}

Scratch::~Scratch() {
  // Tests leave folders behind that forbid the removal of their content.
  std::error_code error;
  for (fs::recursive_directory_iterator entry(path_, error), end; !error && entry != end;
       entry.increment(error)) {
    if (fs::is_directory(entry->symlink_status(error))) {
      fs::permissions(entry->path(), fs::perms::owner_all, fs::perm_options::add, error);
    }
  }
  fs::remove_all(path_, error);
}

void write_file(const fs::path& path, ByteView bytes) {
  fs::create_directories(path.parent_path());
  File::open(path, O_WRONLY | O_CREAT | O_TRUNC, 0644).write(bytes);
}

Bytes contents_of(const fs::path& path) { return read_file(path, 4 * kGiB); }

Bytes noise(size_t size, uint64_t seed) {
  Bytes bytes(size + 8, '\0');
  char* out = bytes.data();
  // SplitMix64, from a start that keeps the streams of nearby seeds far apart.
  uint64_t state = seed * 0xD1342543DE82EF95;
  for (size_t i = 0; i < size; i += 8) {
    uint64_t word = state += 0x9E3779B97F4A7C15;
    word = (word ^ (word >> 30U)) * 0xBF58476D1CE4E5B9;
    word = (word ^ (word >> 27U)) * 0x94D049BB133111EB;
    word ^= word >> 31U;
    std::memcpy(out + i, &word, 8);
  }
  bytes.resize(size);
  return bytes;
}

}  // namespace strew::test
