#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>

#include "base/text.h"
#include "cli/commands.h"
#include "cli/session.h"
#include "cli/wording.h"
#include "vault/api/transfer.h"

namespace strew::cli {
namespace {

class Put final : public Command {
 public:
  Syntax syntax() override {
    return {
        .name = "put",
        .summary = "Store a file, a tree or standard input",
        .details = R"(PATH names the result. If it ends in a slash or is left out, the result goes
inside it under the source's name. Putting a tree again stores only what has
changed here since the last time. An interrupted put goes on where it stopped.)",
        .examples = {"strew put Photos /p       # makes /p, again and again",
                     "strew put Photos /p/      # makes /p/Photos",
                     "strew put --delete --exclude '*.o' --exclude build/ src /src",
                     "tar c notes | strew put - /notes.tar"},
        .parameters = {
            {"SRC", "A local file or folder, or - for standard input", &source_},
            {"PATH", "Where in the vault (default /)", &destination_},
            {"--exclude", "Leave out what matches, as in .gitignore; repeats", &options_.excludes,
             "PATTERN"},
            {"--delete", "Remove what is no longer in the source", &options_.remove_missing},
            {"-n,--dry-run", "List what would change, and change nothing", &dry_run_},
            {"-f,--force", "Store files even over other devices' later changes", &options_.force}}};
  }

  Exit run(Session& session) override {
    const std::string destination = destination_.value_or("/");
    const Path parsed = Path::parse(destination);
    const PutSummary summary = source_ == "-" ? store_input(session, destination, parsed)
                                              : store_files(session, destination);
    show(session.console(), summary);
    return summary.problems.empty() ? Exit::done : Exit::incomplete;
  }

 private:
  PutSummary store_input(Session& session, ByteView destination, const Path& parsed) const {
    if (parsed.is_root() || destination.ends_with('/')) {
      throw Error(Fault::invalid, "standard input has no name of its own",
                  "Name the file, as in `strew put - /notes.txt`.");
    }
    if (!options_.excludes.empty() || options_.remove_missing || dry_run_) {
      throw Error(Fault::invalid, "--exclude, --delete and --dry-run are not for standard input",
                  "Leave them out.");
    }
    if (session.secrets().passphrase_uses_stdin()) {
      throw Error(Fault::invalid, "standard input cannot be both the passphrase and the file",
                  "Give the passphrase another way.");
    }
    session.glance_at_answers();
    const Change change = session.open_to_change("storing");
    // A bar would overwrite what is being typed.
    const std::jthread progress =
        isatty(STDIN_FILENO) != 0 ? std::jthread() : session.console().show_progress();
    return put_stream(change, File(dup(STDIN_FILENO), "standard input"), destination);
  }

  PutSummary store_files(Session& session, ByteView destination) {
    if (struct stat status{}; lstat(source_.c_str(), &status) != 0) {
      throw system_error(errno, "read", source_);
    }
    if (dry_run_) {
      options_.on_action = [&](PutAction action, const Path& path) {
        foretell(session.console(), action, path);
      };
      return plan_put(session.open_to_read(), source_, destination, options_);
    }
    session.glance_at_answers();
    const Change change = session.open_to_change("storing");
    const std::jthread progress = session.console().show_progress();
    return put(change, source_, destination, options_);
  }

  void foretell(Console& console, PutAction action, const Path& path) {
    const std::string_view verb = action == PutAction::store ? "store" : "remove";
    console.print(fmt::format("{:6} {}", verb, printable(path.text())));
    if (!console.json()) return;
    changes_.push_back(JsonObject().text("action", verb).name("path", path.text()));
  }

  void show(Console& console, const PutSummary& summary) const {
    JsonObject object = put_as_json(summary).flag("dry_run", dry_run_);
    console.print(dry_run_ ? object.list("changes", changes_) : object);
    console.summarise(put_in_words(summary, dry_run_));
  }

  std::string source_;
  std::optional<std::string> destination_;
  PutOptions options_;
  bool dry_run_ = false;
  std::vector<JsonObject> changes_;
};

}  // namespace

std::unique_ptr<Command> put_command() { return std::make_unique<Put>(); }

}  // namespace strew::cli
