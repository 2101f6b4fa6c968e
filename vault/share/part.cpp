#include "vault/share/part.h"

#include <map>

#include "base/text.h"
#include "vault/share/manifest.h"

namespace strew {
namespace {

/// A share without the symlinks that may leave one of its parts.
class EnclosedPart final : public FileSource {
 public:
  EnclosedPart(const FileSource& share, const Entry& part) : share_(share) {
    if (part.is_folder()) look_into(part, {}, 1);
  }

  std::optional<Entry> find(const Path& path) const override { return share_.find(path); }
  Entry get(const Path& path) const override { return share_.get(path); }
  std::shared_ptr<ChunkSource> chunks() const override { return share_.chunks(); }
  std::vector<Entry> list(const Entry& folder) const override {
    std::vector<Entry> entries = share_.list(folder);
    const size_t depth = depths_.at(folder.version.folder);
    std::erase_if(entries, [depth](const Entry& entry) { return may_leave_part(entry, depth); });
    return entries;
  }

  /// By their paths below the part.
  const std::vector<Problem>& left_out() const { return left_out_; }

 private:
  void look_into(const Entry& folder, const std::filesystem::path& path, size_t depth) {
    depths_[folder.version.folder] = depth;
    for (const Entry& entry : share_.list(folder)) {
      if (entry.is_folder()) look_into(entry, path / entry.name, depth + 1);
      if (may_leave_part(entry, depth))
        left_out_.push_back({path / entry.name, leaves_part(entry)});
    }
  }

  const FileSource& share_;
  /// Of each folder's members.
  std::map<FolderId, size_t> depths_;
  std::vector<Problem> left_out_;
};

/// Adds the paths of all that lies below `folder`, whose own has `length`.
void add_paths(const FileSource& share, const Entry& folder, uint64_t length, uint64_t& total) {
  constexpr uint64_t kMostBytesOfPaths = kGiB;
  constexpr uint64_t kBytesBesideName = 32;
  for (const Entry& member : share.list(folder)) {
    const uint64_t own = length + member.name.size() + kBytesBesideName;
    total += own;
    if (total > kMostBytesOfPaths) {
      throw Error(
          Fault::invalid,
          "the paths in this share are together longer than " + format_size(kMostBytesOfPaths),
          "Take one part of it at a time.");
    }
    if (member.is_folder()) add_paths(share, member, own, total);
  }
}

}  // namespace

void require_bounded_paths(const FileSource& share, const std::vector<Entry>& parts) {
  uint64_t total = 0;
  for (const Entry& part : parts) {
    if (part.is_folder()) add_paths(share, part, 0, total);
  }
}

bool may_leave_part(const Entry& entry, size_t depth) {
  return entry.version.type == EntryType::symlink &&
         (depth == 0 || !stays_inside(entry.version.target, depth - 1));
}

Error leaves_part(const Entry& link) {
  return {Fault::denied,
          "it is a symlink to " + quote(link.version.target) +
              ", which lies outside this part of the share",
          "Take a folder that holds both."};
}

GetSummary write_part(const FileSource& share, const Entry& part,
                      const std::filesystem::path& destination, const WriteOut& options) {
  if (may_leave_part(part, 0)) throw leaves_part(part).within(quote(part.name));
  require_bounded_paths(share, {part});
  const EnclosedPart enclosed(share, part);
  GetSummary summary = write_out(enclosed, part, destination, options);
  for (const Problem& link : enclosed.left_out()) {
    const Bytes path = summary.path / link.path;
    options.reporter.warn(link.error.within(quote(path) + " was not restored"));
    summary.problems.push_back({path, link.error});
  }
  return summary;
}

}  // namespace strew
