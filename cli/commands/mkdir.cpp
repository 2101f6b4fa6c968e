#include "cli/commands.h"
#include "cli/operands.h"
#include "cli/session.h"
#include "vault/api/files.h"

namespace strew::cli {
namespace {

class Mkdir final : public Command {
 public:
  Syntax syntax() override {
    return {.name = "mkdir",
            .summary = "Make folders",
            .examples = {"strew mkdir /photos /music", "strew mkdir -p /taxes/2026/receipts"},
            .parameters = {
                {"PATH", "A new folder in the vault", &paths_, {}, 1},
                {"-p,--parents", "Make missing parents; accept a folder that exists", &parents_}}};
  }

  Exit run(Session& session) override {
    const std::vector<Path> paths = parse_paths(paths_);
    session.glance_at_answers();
    Vault& vault = session.open_to_change("making a folder").vault();
    return change_each(session.console(), vault, paths, [&](const Path& path) {
      make_folder(vault, path, parents_ ? Parents::create : Parents::must_exist);
      return JsonObject().name("path", path.text());
    });
  }

 private:
  std::vector<std::string> paths_;
  bool parents_ = false;
};

}  // namespace

std::unique_ptr<Command> mkdir_command() { return std::make_unique<Mkdir>(); }

}  // namespace strew::cli
