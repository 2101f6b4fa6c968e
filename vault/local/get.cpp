#include <fcntl.h>
#include <unistd.h>

#include <cerrno>

#include "base/text.h"
#include "vault/api/files.h"
#include "vault/api/transfer.h"
#include "vault/core/change.h"
#include "vault/core/vault_core.h"
#include "vault/local/get_targets.h"
#include "vault/local/local_read.h"
#include "vault/local/write_out.h"

namespace strew {
namespace {

namespace fs = std::filesystem;

/// Beyond the folders on the way down. The usual limit is 1024.
constexpr size_t kMostOpenFiles = 320;

Error in_the_way() { return {Fault::exists, "something else is there", NextStep::overwrite}; }

class Restorer {
 public:
  Restorer(const FileSource& source, const WriteOut& options, GetTally& tally)
      : source_(source),
        chunks_(source.chunks()),
        options_(options),
        tally_(tally),
        download_(*chunks_) {}

  void restore_content(const std::shared_ptr<GetFolder>& folder, const Entry& stored,
                       size_t depth) {
    for (const Entry& entry : source_.list(stored)) restore(folder, entry.name, entry, depth);
  }

  void restore(const std::shared_ptr<GetFolder>& folder, const Bytes& name, const Entry& entry,
               size_t depth) {
    const Version& version = entry.version;
    if (tally_.open_files > kMostOpenFiles + depth) download_.drain();
    if (tally_.fatal() || options_.stop.stop_requested()) return;
    try {
      // Stored names are checked again, as they are about to become local paths.
      Path().child(name);
      const std::optional<struct stat> there =
          folder->is_new() ? std::nullopt : folder->file().status_inside(name);
      if (version.type == EntryType::folder) {
        restore_folder(*folder, name, entry, there, depth);
      } else if (there && is_same(folder->file(), name, version, *there)) {
        tally_.unchanged();
      } else {
        restore_leaf(folder, name, version, there);
      }
    } catch (const Error& error) {
      tally_.failed(folder->file().path_inside(name), error);
    }
  }

  void finish() { download_.drain(); }

 private:
  void restore_folder(const GetFolder& parent, const Bytes& name, const Entry& entry,
                      const std::optional<struct stat>& there, size_t depth) {
    const Version& version = entry.version;
    if (depth > Path::kMaxDepth)
      throw Error(Fault::invalid, "it lies too deep", "Move it higher up.");
    const File& at = parent.file();
    const bool is_new = !there || !S_ISDIR(there->st_mode);
    if (there && is_new && !options_.force) throw in_the_way();
    if (there && is_new) ::unlinkat(at.descriptor(), name.c_str(), 0);
    const std::string path = at.path_inside(name);
    if (is_new &&
        ::mkdirat(at.descriptor(), name.c_str(), (version.attributes.mode & 0777U) | 0700U) != 0) {
      throw system_error(errno, "create the folder", path);
    }
    File file = at.open_inside(name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW);
    // An earlier run may have left it read-only. Its mode is set again at the end.
    if (!is_new && (there->st_mode & 0700U) != 0700U)
      ::fchmod(file.descriptor(), there->st_mode | 0700U);
    if (is_new) tally_.restored(version);
    restore_content(
        std::make_shared<GetFolder>(tally_, std::move(file), version.attributes, is_new), entry,
        depth + 1);
  }

  bool is_same(const File& folder, const Bytes& name, const Version& version,
               const struct stat& there) {
    if (version.type == EntryType::symlink) {
      return S_ISLNK(there.st_mode) && local_link_target(folder, name) == version.target;
    }
    if (!S_ISREG(there.st_mode) || std::cmp_not_equal(there.st_size, version.size)) return false;
    if (options_.force && ::faccessat(folder.descriptor(), name.c_str(), R_OK, 0) != 0)
      return false;
    const File file = folder.open_inside(name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK);
    if (!holds_chunks(file, all_chunks(version))) return false;
    if (options_.force) apply_attributes(file, version.attributes);
    return true;
  }

  void restore_leaf(const std::shared_ptr<GetFolder>& folder, const Bytes& name,
                    const Version& version, const std::optional<struct stat>& there) {
    if (there && S_ISDIR(there->st_mode) &&
        (!options_.force ||
         ::unlinkat(folder->file().descriptor(), name.c_str(), AT_REMOVEDIR) != 0)) {
      throw Error(Fault::exists, "a folder is there",
                  "End the destination with a slash to restore into it, or move it away.");
    }
    if (there && !options_.force) {
      throw Error(Fault::exists, "a different file is there", NextStep::overwrite);
    }
    if (version.type == EntryType::symlink) {
      write_symlink(folder->file(), name, version, there.has_value());
      return tally_.restored(version);
    }
    const auto file = std::make_shared<GetFile>(tally_, folder, name, version, there.has_value());
    std::vector<bool> held;
    if (options_.resumable && version.size > Chunker::kMaxSize) {
      held = file->resume(all_chunks(version));
    }
    const ChunkSource::Cursor cursor = chunks_->chunks_from(version, 0);
    for (size_t number = 0; const auto next = cursor(); ++number) {
      if (!held.empty() && held[number]) continue;
      const auto& [offset, chunk] = *next;
      chunk.is_hole() ? file->skip_hole(chunk.size) : download_.add(chunk, file, offset);
      if (!file->is_wanted() || options_.stop.stop_requested()) return;
    }
  }

  std::vector<Chunk> all_chunks(const Version& file) const {
    std::vector<Chunk> all;
    const ChunkSource::Cursor cursor = chunks_->chunks_from(file, 0);
    while (const auto next = cursor()) all.push_back(next->second);
    return all;
  }

  const FileSource& source_;
  const std::shared_ptr<ChunkSource> chunks_;
  const WriteOut& options_;
  GetTally& tally_;
  Download download_;
};

fs::path choose_result(const Entry& entry, const fs::path& destination) {
  if (destination.empty())
    throw Error(Fault::invalid, "the destination is empty", "Name a file or folder.");
  const fs::path last = destination.filename();
  const bool inside = last.empty() || (!entry.is_folder() && (last == "." || last == ".."));
  return inside && !entry.name.empty() ? destination / entry.name : destination;
}

/// A folder that the user named may be reached through a symlink, and keeps its own attributes
/// unless it is empty.
std::shared_ptr<GetFolder> open_named_folder(GetTally& tally, const fs::path& path,
                                             const std::optional<Attributes>& attributes) {
  fs::create_directories(path);
  if (!attributes)
    return std::make_shared<GetFolder>(tally, File::open(path, os::kFolderHandle), std::nullopt,
                                       false);
  return std::make_shared<GetFolder>(tally, File::open(path, O_RDONLY | O_DIRECTORY), attributes,
                                     false);
}

}  // namespace

GetSummary write_out(const FileSource& source, const Entry& entry, const fs::path& destination,
                     const WriteOut& options) {
  const bool is_root = entry.name.empty();
  GetSummary summary;
  summary.path = choose_result(entry, destination);
  GetTally tally(summary, options.reporter);
  {
    Restorer restorer(source, options, tally);
    const fs::path& path = summary.path;
    if (entry.is_folder() && (is_root || fs::is_directory(path))) {
      const bool adopt = !is_root && fs::is_empty(path);
      restorer.restore_content(
          open_named_folder(tally, path,
                            adopt ? std::optional(entry.version.attributes) : std::nullopt),
          entry, 0);
    } else {
      restorer.restore(
          open_named_folder(tally, path.has_parent_path() ? path.parent_path() : ".", std::nullopt),
          path.filename(), entry, 0);
    }
    restorer.finish();
  }
  if (const std::optional<Error> error = tally.fatal()) throw Error(*error);
  throw_if_stopped(options.stop);
  return summary;
}

GetSummary get(Vault& vault, const Path& source, const fs::path& destination,
               const GetOptions& options, const Operation& operation) {
  const Entry entry = get_entry(vault, source, options.when);
  // Otherwise an old or partial tree could pass for the whole.
  if (entry.is_folder()) vault.require_quorum("restoring a folder");
  GetSummary summary = write_out(
      VaultFiles(vault, options.when.time), entry, destination,
      {.force = options.force, .reporter = reporter_of(vault, operation), .stop = operation.stop});
  core_of(vault).connections()->remember();
  return summary;
}

}  // namespace strew
