#include "vault/local/put_scan.h"

#include <fcntl.h>

#include <algorithm>

#include "base/text.h"
#include "vault/core/vault_core.h"
#include "vault/local/local_read.h"

namespace strew {
namespace {

Error unsupported(const std::string& path, mode_t mode) {
  const char* kind = "a device";
  if (S_ISFIFO(mode)) kind = "a FIFO";
  if (S_ISSOCK(mode)) kind = "a socket";
  return {Fault::failed, quote(path) + " is " + kind + ", which cannot be stored",
          NextStep::exclude_or_pipe};
}

Error no_longer_mounted(const std::string& path, NextStep other_way) {
  return {
      Fault::conflict,
      quote(path) + " is no longer a mounted drive, so what was stored from it would be removed",
      Advice("Mount the drive.").then(other_way)};
}

/// Those of the names in `node` that `folder` has, sorted.
std::vector<Bytes> names_in_focus(const File& folder, const PutFocus::Node& node) {
  std::vector<Bytes> names;
  for (const auto& [name, inner] : node.inside) {
    if (folder.status_inside(name)) names.push_back(name);
  }
  return names;
}

template <typename Action>
bool attempt(PutStep& step, Action action) {
  try {
    action();
    return true;
  } catch (const Error& error) {
    step.failure = error;
    return false;
  }
}

}  // namespace

Error looks_unmounted(const std::string& path) {
  return {Fault::conflict,
          quote(path) + " is empty, so all that was stored from it would be removed",
          Advice("Check that its drive is mounted.").then(NextStep::remove_folder)};
}

PutScan::PutScan(Vault& vault, const PutRun& options, PutQueue& queue, PutSummary& summary)
    : vault_(vault),
      options_(options),
      queue_(queue),
      summary_(summary),
      excludes_(options.excludes),
      lost_(core_of(vault).index),
      own_folders_(find_own_folders(vault)) {}

void PutScan::run(const std::filesystem::path& source, const Path& target) {
  const auto folder =
      std::make_shared<PutFolder>(PutFolder{.source = source.native(), .path = target.parent()});
  Index& index = core_of(vault_).index;
  const std::optional<FolderId> id = find_folder(index, folder->path);
  // If a folder above the target is gone, whoever removed that one removed the target.
  for (Path above = folder->path; !id && !find_folder(index, above); above = above.parent()) {
    if (const std::optional<FolderId> outer = find_folder(index, above.parent())) {
      const Slot slot = Slot::near(index, {*outer, Bytes(above.name())});
      folder->removed_elsewhere = changed_elsewhere(index, &slot, *folder, nullptr);
    }
  }
  folder->baselines = load_baseline_of(*core_of(vault_).home, source, target);
  const Visit visit = begin(folder, File::open(source.parent_path(), os::kFolderHandle), id);
  scan_entry(visit, source.has_filename() ? source.filename().native() : ".", Bytes(target.name()));
  queue_.add({.kind = PutStep::Kind::leave, .folder = folder});
}

PutScan::Visit PutScan::begin(const std::shared_ptr<PutFolder>& folder, File local,
                              std::optional<FolderId> id) {
  return {folder, std::make_shared<const File>(std::move(local)), id, folder->baselines};
}

std::optional<Slot> PutScan::slot_of(const Visit& visit, const Bytes& name) {
  if (!visit.id) return std::nullopt;
  return Slot::at(core_of(vault_).index, {*visit.id, name});
}

Names PutScan::names_to(const Bytes& name) const {
  Names names = relative_;
  names.push_back(name);
  return names;
}

bool PutScan::is_excluded(const Bytes& name, bool is_folder) {
  if (options_.focus != nullptr && options_.focus->leaves_alone(names_to(name))) return true;
  return !excludes_.empty() && excludes_.excludes(names_to(name), is_folder);
}

void PutScan::scan_entry(const Visit& visit, const Bytes& local_name, const Bytes& name) {
  PutStep step{.folder = visit.folder, .name = name, .local_name = local_name};
  std::optional<struct stat> status;
  if (!attempt(step, [&] { status = visit.local->status_inside(local_name); })) {
    return queue_.add(std::move(step));
  }
  // One that has vanished since the listing is found missing by the next run.
  if (!status || (visit.folder->parent && is_excluded(local_name, S_ISDIR(status->st_mode))))
    return;
  step.now.signature = FileSignature::of(*status);
  if (const auto own = own_folders_.find({status->st_dev, status->st_ino});
      own != own_folders_.end()) {
    const std::string message = quote(visit.local->path_inside(local_name)) + " is " + own->second;
    if (!visit.folder->parent) throw Error(Fault::invalid, message, "Choose another source.");
    options_.reporter.notice(message + ", and is left out");
  } else if (S_ISDIR(status->st_mode)) {
    scan_folder(visit, std::move(step));
  } else if (S_ISREG(status->st_mode) || S_ISLNK(status->st_mode)) {
    scan_leaf(visit, std::move(step));
  } else {
    step.failure = unsupported(visit.local->path_inside(local_name), status->st_mode);
    queue_.add(std::move(step));
  }
}

void PutScan::scan_leaf(const Visit& visit, PutStep step) {
  const auto before = visit.baselines.find(step.name);
  if (before != visit.baselines.end() && before->second.signature == step.now.signature) {
    const bool racy = before->second.racy;
    const std::optional<Slot> slot = slot_of(visit, step.name);
    const bool lost =
        slot && slot->current() != nullptr && lost_.affect(core_of(vault_).index, *slot->current());
    if (!racy && !lost && slot && slot->current() != nullptr &&
        slot->current()->id == before->second.version) {
      ++summary_.unchanged;
      return;
    }
    // What has left the vault, perhaps by a shred, is not uploaded only to be compared.
    const auto is_untouched = [&] {
      return !racy || ((!slot || slot->current() == nullptr) &&
                       queue_.has_fingerprint(*visit.local, step, before->second.fingerprint));
    };
    if (!lost && !options_.force &&
        changed_elsewhere(core_of(vault_).index, slot ? &*slot : nullptr, *visit.folder,
                          &before->second) &&
        is_untouched()) {
      count_untouched(summary_, visit.folder->path.child(step.name), slot,
                      slot && still_holds(core_of(vault_).index, *slot, before->second));
      return;
    }
  }
  if (S_ISLNK(step.now.signature.mode)) {
    attempt(step, [&] { step.link_target = local_link_target(*visit.local, step.local_name); });
  } else {
    step.local_folder = visit.local;
    options_.reporter.expect(step.now.signature.size);
  }
  queue_.add(std::move(step));
}

bool PutScan::is_mount_point(const File& folder, dev_t disk_above, bool was_one) const {
  if (folder.status().st_dev != disk_above) return true;
  if (!was_one) return false;
  const bool is_empty = local_names(folder).empty();
  if (!options_.remove_missing) return is_empty;
  if (is_empty) throw looks_unmounted(folder.path());
  throw no_longer_mounted(folder.path(), NextStep::store_without_removing);
}

void PutScan::scan_folder(const Visit& visit, PutStep step) {
  const auto found = visit.baselines.find(step.name);
  const Baseline* before = found == visit.baselines.end() ? nullptr : &found->second;
  step.kind = PutStep::Kind::enter;
  const auto folder = std::make_shared<PutFolder>(
      PutFolder{.parent = visit.folder,
                .source = visit.folder->source_of(step.local_name) + "/",
                .attributes = attributes_of(step.now.signature)});
  const PutFocus* focus = options_.focus;
  const PutFocus::Node* node = visit.node == nullptr ? nullptr : visit.node->find(step.local_name);
  if (focus != nullptr && !visit.folder->parent) node = &focus->source;
  const bool deep = node == nullptr || node->deep || (visit.folder->parent && visit.deep);
  const std::optional<Slot> slot = slot_of(visit, step.name);
  const bool present = slot && slot->holds_folder();
  std::optional<File> local;
  std::vector<Bytes> names;
  const bool readable = attempt(step, [&] {
    folder->path = visit.folder->path.child(step.name);
    local = visit.local->open_inside(step.local_name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW);
    names = deep ? local_names(*local) : names_in_focus(*local, *node);
    // What lies in it must have a path too.
    if (!names.empty()) folder->path.child(names.front());
    const bool is_source = !visit.folder->parent;
    if (options_.remove_missing && is_source && focus == nullptr && names.empty()) {
      throw looks_unmounted(local->path());
    }
    // A source that ends in a slash is its own `visit`.
    const struct stat above = step.local_name == "."
                                  ? local->status_inside("..").value_or(local->status())
                                  : visit.local->status();
    step.now.mount_point =
        is_mount_point(*local, above.st_dev, present && before != nullptr && before->mount_point);
  });
  if (!readable && !visit.folder->parent) throw Error(step.failure.value());
  if (!readable) return queue_.add(std::move(step));

  folder->removed_elsewhere =
      !present &&
      changed_elsewhere(core_of(vault_).index, slot ? &*slot : nullptr, *visit.folder, before);
  const bool known = before != nullptr && S_ISDIR(before->signature.mode);
  folder->was_noted = known || visit.folder->was_noted;
  // A folder that another device removed comes back only for something new in it.
  const bool stays_away = known && folder->removed_elsewhere && !options_.force;
  const bool as_it_was = known && present && before->signature == step.now.signature &&
                         before->mount_point == step.now.mount_point;
  if (visit.folder->parent) relative_.push_back(step.local_name);
  if (!stays_away && !as_it_was) queue_.add(std::move(step));

  folder->baselines = load_baselines(*core_of(vault_).home, folder->place());
  Visit inner = begin(folder, std::move(local).value(),
                      present ? std::optional(slot->current()->folder) : std::nullopt);
  inner.node = node;
  inner.deep = deep;
  scan_names(inner, names);
  if (visit.folder->parent) relative_.pop_back();
}

void PutScan::scan_names(const Visit& visit, const std::vector<Bytes>& names) {
  for (const Bytes& name : names) {
    if (options_.stop.stop_requested()) break;
    scan_entry(visit, name, name);
  }
  for (const auto& [name, baseline] : visit.baselines) {
    if (options_.remove_missing && !std::ranges::binary_search(names, name)) {
      scan_missing(visit, name, baseline);
    }
  }
  queue_.add({.kind = PutStep::Kind::leave, .folder = visit.folder});
}

void PutScan::scan_missing(const Visit& visit, const Bytes& name, const Baseline& baseline) {
  const PutFocus::Node* node = visit.node == nullptr ? nullptr : visit.node->find(name);
  if ((node == nullptr && !visit.deep) || is_excluded(name, S_ISDIR(baseline.signature.mode)))
    return;
  // Desktops remove a drive's mount point when it is unplugged.
  const std::optional<Slot> drive = baseline.mount_point ? slot_of(visit, name) : std::nullopt;
  if (drive && drive->holds_folder()) {
    PutStep step{.folder = visit.folder, .name = name, .local_name = name};
    step.failure = no_longer_mounted(visit.local->path_inside(name), NextStep::remove_folder);
    queue_.add(std::move(step));
  } else if (options_.focus == nullptr || (node != nullptr && node->removable)) {
    queue_.add({.kind = PutStep::Kind::remove, .folder = visit.folder, .name = name});
  } else {
    options_.focus->on_missing(names_to(name));
  }
}

}  // namespace strew
