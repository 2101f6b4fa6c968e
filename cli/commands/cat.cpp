#include <fmt/format.h>

#include "base/text.h"
#include "cli/commands.h"
#include "cli/operands.h"
#include "cli/session.h"
#include "vault/api/files.h"
#include "vault/api/streams.h"

namespace strew::cli {
namespace {

void require_file(const Entry& entry, const Path& path) {
  if (entry.is_folder()) {
    throw Error(Fault::conflict, quote(path.text()) + " is a folder",
                "List it with `strew ls`, or restore it with `strew get`.");
  }
  if (entry.version.type == EntryType::symlink) {
    throw Error(
        Fault::conflict,
        fmt::format("{} is a symlink to {}", quote(path.text()), quote(entry.version.target)),
        "Links are never followed; name the file itself.");
  }
}

class Cat final : public Command {
 public:
  Syntax syntax() override {
    return {.name = "cat",
            .summary = "Print a file, or a range of it",
            .details = "Only the parts of the file that the range covers are fetched.",
            .examples = {"strew cat /notes.txt",
                         "strew cat /disk.img --offset 1GiB --length 4096 | xxd"},
            .parameters = {{"PATH", "A file in the vault", &path_},
                           {"--offset", "Skip this many bytes", &offset_, "N"},
                           {"--length", "Print at most this many bytes", &length_, "N"},
                           when_.version_parameter(),
                           when_.time_parameter()}};
  }

  Exit run(Session& session) override {
    const Path path = Path::parse(path_);
    const uint64_t offset = offset_ ? parse_size(*offset_) : 0;
    const uint64_t length = length_ ? parse_size(*length_) : UINT64_MAX;
    const When when = when_.parse(session);
    session.glance_at_answers();
    Vault& vault = session.open_to_read();
    const Entry entry = EntryFinder(vault, when, session.console()).get(path);
    require_file(entry, path);

    Console& console = session.console();
    console.carry_raw_bytes();
    FileReader reader(VaultFiles(vault), entry.version, offset, length);
    while (!console.output_closed()) {
      const Buffer bytes = reader.next();
      if (bytes.size() == 0) break;
      console.write(bytes.view());
    }
    return Exit::done;
  }

 private:
  std::string path_;
  std::optional<std::string> offset_;
  std::optional<std::string> length_;
  WhenFlags when_;
};

}  // namespace

std::unique_ptr<Command> cat_command() { return std::make_unique<Cat>(); }

}  // namespace strew::cli
