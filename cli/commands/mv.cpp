#include "cli/commands.h"
#include "cli/operands.h"
#include "vault/api/files.h"

namespace strew::cli {
namespace {

class Mv final : public Command {
 public:
  Syntax syntax() override {
    return {
        .name = "mv",
        .summary = "Move or rename files and folders",
        .details = R"(If the target is a folder, the sources go inside it. A file that is replaced
stays in the history. No data is transferred.)",
        .examples = {"strew mv /draft.txt /final.txt", "strew mv /a.jpg /b.jpg /photos"},
        .parameters = {{"PATH", "The sources, and then the target", &paths_, {}, 2}}};
  }

  Exit run(Session& session) override {
    return relocate_each(session, "moving", paths_,
                         [](Vault& vault, const Path& from, const Path& to) {
                           move_entry(vault, from, to, Replace::like_a_shell);
                         });
  }

 private:
  std::vector<std::string> paths_;
};

}  // namespace

std::unique_ptr<Command> mv_command() { return std::make_unique<Mv>(); }

}  // namespace strew::cli
