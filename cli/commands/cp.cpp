#include "base/text.h"
#include "cli/commands.h"
#include "cli/operands.h"
#include "vault/api/files.h"

namespace strew::cli {
namespace {

class Cp final : public Command {
 public:
  Syntax syntax() override {
    return {.name = "cp",
            .summary = "Copy files and folders within the vault",
            .details =
                R"(If the target is a folder, the copies go inside it. A copy shares its data with
the original, so nothing is transferred.)",
            .examples = {"strew cp /plan.txt /plan-b.txt", "strew cp -r /photos /music /archive"},
            .parameters = {{"PATH", "The sources, and then the target", &paths_, {}, 2},
                           {"-r,-R,--recursive", "Copy folders with their content", &recursive_}}};
  }

  Exit run(Session& session) override {
    return relocate_each(
        session, "copying", paths_, [&](Vault& vault, const Path& from, const Path& to) {
          if (!recursive_ && get_entry(vault, from).is_folder()) {
            throw Error(Fault::conflict, quote(from.text()) + " is a folder", "Copy it with -r.");
          }
          copy_entry(vault, from, to, Depth::recursive, Replace::like_a_shell);
        });
  }

 private:
  std::vector<std::string> paths_;
  bool recursive_ = false;
};

}  // namespace

std::unique_ptr<Command> cp_command() { return std::make_unique<Cp>(); }

}  // namespace strew::cli
