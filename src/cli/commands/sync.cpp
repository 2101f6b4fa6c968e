#include <fmt/core.h>

#include "base/text.h"
#include "cli/commands.h"
#include "cli/session.h"
#include "cli/sharing.h"
#include "vault/sync.h"

namespace strew::cli {
namespace {

SyncSummary deliver(Session& session, Vault& vault) {
  const std::jthread progress = session.console().show_progress();
  return sync(vault);
}

class Sync final : public Command {
 public:
  Syntax syntax() override {
    return {.name = "sync",
            .summary = "Deliver what is pending, and merge other devices' work",
            .details =
                R"(Every reachable account is given all that it missed or lost. Shares follow their
files, and are published again. It exits with 3 if something could not be mended
or published.)",
            .examples = {"strew sync"}};
  }

  Exit run(Session& session) override {
    Vault& vault = session.unlock();
    const SyncSummary summary = deliver(session, vault);
    const bool published = renew_shares(session.console(), vault);
    session.console().print(JsonObject()
                                .number("delivered_bytes", summary.delivered_bytes)
                                .number("mended_objects", summary.mended_objects)
                                .number("mended_bytes", summary.mended_bytes)
                                .number("unmended_objects", summary.unmended_objects)
                                .flag("shares_published", published));
    std::string line = fmt::format(
        "Delivered {} from this device; mended {} ({})", format_size(summary.delivered_bytes),
        count_of(summary.mended_objects, "object"), format_size(summary.mended_bytes));
    if (summary.unmended_objects > 0) {
      line += fmt::format("; could not mend {}", summary.unmended_objects);
    }
    session.console().summarise(line + '.');
    return summary.unmended_objects == 0 && published ? Exit::done : Exit::incomplete;
  }
};

}  // namespace

std::unique_ptr<Command> sync_command() { return std::make_unique<Sync>(); }

}  // namespace strew::cli
