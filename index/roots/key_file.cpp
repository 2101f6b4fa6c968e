#include "index/roots/key_file.h"

#include <fcntl.h>

#include <algorithm>
#include <sstream>
#include <vector>

#include "base/file.h"
#include "base/text.h"
#include "crypto/hash.h"

namespace strew {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kTag = "strew-key-1";

struct Line {
  std::string text;
  /// Empty for a comment, and for a line that is damaged.
  std::optional<Key> secret;
};

SecretId id_of(const Key& secret) {
  return SecretId::from_bytes(sha256(secret.view()).view().substr(0, SecretId::kSize));
}

std::vector<Line> read_lines(const fs::path& file) {
  std::vector<Line> lines;
  Bytes content = from_utf16_if_so(read_file(file, kMiB));
  if (content.find_first_not_of(" \t\r\n") != Bytes::npos && content.find(kTag) == Bytes::npos) {
    throw Error(Fault::invalid, quote(file.native()) + " is not a key file of strew's",
                "Check the key file's path. For a new vault, name a file that does not exist yet.");
  }
  if (content.find('\n') == Bytes::npos) std::ranges::replace(content, '\r', '\n');
  std::istringstream in(content);
  for (std::string text; std::getline(in, text);) {
    std::string tag;
    std::string vault;
    std::string secret;
    std::string id;
    std::istringstream(text) >> tag >> vault >> secret >> id;
    const Bytes bytes = tag.ends_with(kTag) ? from_hex(secret).value_or("") : "";
    const std::optional<Key> key =
        bytes.size() == Key::kSize ? std::optional(Key::from_bytes(bytes)) : std::nullopt;
    lines.push_back({text, key && id_of(*key) == SecretId::parse_hex(id) ? key : std::nullopt});
  }
  return lines;
}

template <typename Change>
void change_lines(const fs::path& named, Change change) {
  const fs::path file = fs::weakly_canonical(fs::absolute(named));
  const File folder = File::open(file.parent_path(), O_RDONLY | O_DIRECTORY);
  folder.lock();
  std::vector<Line> lines = fs::exists(file) ? read_lines(file) : std::vector<Line>();
  if (lines.empty())
    lines.push_back({"# Keep a copy of this file, and renew it after each shred."});
  change(lines);
  Bytes content;
  for (const Line& line : lines) content += line.text + '\n';
  write_file_durably(file, content);
}

}  // namespace

SecretId add_secret(const fs::path& file, const VaultId& vault) {
  const auto secret = random_id<Key>();
  change_lines(file, [&](std::vector<Line>& lines) {
    lines.push_back({std::string(kTag) + ' ' + vault.hex() + ' ' + to_hex(secret.view()) + ' ' +
                     id_of(secret).hex()});
  });
  return id_of(secret);
}

bool has_secret(const fs::path& file, const SecretId& id) {
  return fs::exists(file) && std::ranges::any_of(read_lines(file), [&id](const Line& line) {
           return line.secret && id_of(*line.secret) == id;
         });
}

Key find_secret(const fs::path& file, const SecretId& id) {
  if (file.empty() || !fs::exists(file)) {
    throw Error(Fault::wrong_passphrase,
                "this vault needs its key file" +
                    (file.empty() ? "" : ", and " + quote(file.native()) + " is not there"),
                NextStep::name_key_file);
  }
  for (const Line& line : read_lines(file)) {
    if (line.secret && id_of(*line.secret) == id) return *line.secret;
  }
  throw Error(
      Fault::wrong_passphrase,
      "the key file " + quote(file.native()) + " is out of date, damaged or another vault's",
      "Add to it the lines of the key file on the device that shredded last.");
}

void drop_secrets(const fs::path& file, const std::set<SecretId>& ids) {
  const auto is_spent = [&ids](const Line& line) {
    return line.secret && ids.contains(id_of(*line.secret));
  };
  if (!fs::exists(file) || std::ranges::none_of(read_lines(file), is_spent)) return;
  change_lines(file, [&](std::vector<Line>& lines) { std::erase_if(lines, is_spent); });
}

}  // namespace strew
