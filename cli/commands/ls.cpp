#include "base/text.h"
#include "cli/commands.h"
#include "cli/operands.h"
#include "cli/session.h"
#include "cli/wording.h"
#include "vault/api/history.h"

namespace strew::cli {
namespace {

class Ls final : public Command {
 public:
  Syntax syntax() override {
    return {.name = "ls",
            .summary = "List folders",
            .details =
                R"(With -R or several paths, entries are shown by their whole paths. Characters that
are unsafe to show are written \xNN; --json gives names exactly.)",
            .examples = {"strew ls -l /photos", "strew ls -R --json | jq -r .path"},
            .parameters = {{"PATH", "A folder or file in the vault (default /)", &paths_},
                           {"-R,--recursive", "List everything below it too", &recursive_},
                           {"-l,--long", "Show modes, sizes and times", &long_},
                           when_.time_parameter()}};
  }

  Exit run(Session& session) override {
    const std::vector<Path> paths = paths_.empty() ? std::vector{Path()} : parse_paths(paths_);
    const When when = when_.parse(session);
    session.glance_at_answers();
    const Vault& vault = session.open_to_read();
    const Depth depth = recursive_ ? Depth::recursive : Depth::shallow;
    EntryFinder finder(vault, when, session.console());
    Exit status = Exit::done;
    for (const Path& path : paths) {
      try {
        const Entry top = finder.get(path);
        list(session.console(), vault, path, top, when);
        if (when.time) report_dropped(vault, path, top, *when.time, depth);
      } catch (const Error& error) {
        if (error.fault() != Fault::missing) throw;
        session.console().report(error);
        status = Exit::failed;
      }
    }
    return status;
  }

 private:
  void list(Console& console, const Vault& vault, const Path& path, const Entry& top,
            const When& when) const {
    if (!top.is_folder()) {
      show(console, path.parent().child(top.name), top);
    } else if (recursive_) {
      walk(vault, path, top.version.folder, when.time,
           [&](const Path& below, const Entry& entry) { show(console, below, entry); });
    } else {
      for (const Entry& entry : list_folder(vault, top.version.folder, when.time)) {
        // What is stored may lie deeper than a path can be named.
        std::vector<Bytes> names = path.names();
        names.push_back(entry.name);
        show(console, Path::unchecked(std::move(names)), entry);
      }
    }
  }

  void show(Console& console, const Path& path, const Entry& entry) const {
    if (console.json()) {
      console.print(entry_as_json(path, entry.version));
      return;
    }
    const Bytes name = recursive_ || paths_.size() > 1 ? path.text() : entry.name;
    console.print(long_ ? long_line(name, entry.version) : printable(name));
  }

  std::vector<std::string> paths_;
  bool recursive_ = false;
  bool long_ = false;
  WhenFlags when_;
};

}  // namespace

std::unique_ptr<Command> ls_command() { return std::make_unique<Ls>(); }

}  // namespace strew::cli
