#include "cli/commands.h"
#include "cli/operands.h"
#include "cli/session.h"
#include "vault/api/files.h"

namespace strew::cli {
namespace {

class Rm final : public Command {
 public:
  Syntax syntax() override {
    return {.name = "rm",
            .summary = "Remove files and folders",
            .details = "What is removed stays in the history, and still takes its space.",
            .examples = {"strew rm /old.txt /older.txt", "strew rm -r /drafts"},
            .parameters = {{"PATH", "A file, symlink or empty folder in the vault", &paths_, {}, 1},
                           {"-r,-R,--recursive", "Remove folders with their content", &recursive_},
                           {"-f,--force", "Pass over paths that do not exist", &force_}}};
  }

  Exit run(Session& session) override {
    const std::vector<Path> paths = parse_paths(paths_);
    session.glance_at_answers();
    Vault& vault = session.open_to_change("removing").vault();
    return change_each(session.console(), vault, paths,
                       [&](const Path& path) -> std::optional<JsonObject> {
                         if (force_ && !find_entry(vault, path)) return std::nullopt;
                         remove_entry(vault, path, recursive_ ? Depth::recursive : Depth::shallow);
                         return JsonObject().name("path", path.text());
                       });
  }

 private:
  std::vector<std::string> paths_;
  bool recursive_ = false;
  bool force_ = false;
};

}  // namespace

std::unique_ptr<Command> rm_command() { return std::make_unique<Rm>(); }

}  // namespace strew::cli
