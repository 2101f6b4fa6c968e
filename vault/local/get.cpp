#include "vault/api/files.h"
#include "vault/api/transfer.h"
#include "vault/core/change.h"
#include "vault/core/vault_core.h"
#include "vault/local/write_out.h"

namespace strew {

GetSummary get(Vault& vault, const Path& source, const std::filesystem::path& destination,
               const GetOptions& options, const Operation& operation) {
  const Entry entry = EntryFinder(vault, options.when, reporter_of(vault, operation)).get(source);
  // Otherwise an old or partial tree could pass for the whole.
  if (entry.is_folder()) vault.require_quorum("restoring a folder");
  WriteOut how{
      .force = options.force, .reporter = reporter_of(vault, operation), .stop = operation.stop};
  how.home = core_of(vault).home.get();
  how.stored = source.is_root() ? source : source.parent().child(entry.name);
  how.is_past = options.when.time || options.when.version;
  how.now = vault.environment().clock.now();
  GetSummary summary = write_out(VaultFiles(vault, options.when.time), entry, destination, how);
  core_of(vault).connections()->remember();
  if (const std::optional<Timestamp> time = options.when.time)
    summary.dropped = report_dropped(vault, source, entry, *time, Depth::recursive);
  return summary;
}

}  // namespace strew
