#include "vault/keep/keep_recorder.h"

#include <algorithm>
#include <set>

#include "base/text.h"
#include "index/home/reuse.h"
#include "index/tables/settings.h"
#include "vault/core/vault_core.h"

namespace strew {
namespace {

/// A failure of one entry, as opposed to one of the vault.
class Skipped : public Error {
 public:
  explicit Skipped(const Error& cause) : Error(cause) {}
};

Error in_the_way(const Version& there) {
  if (there.type == EntryType::folder) {
    return {Fault::exists, "a folder is there", "Move that away, or choose another path."};
  }
  return {Fault::exists, "a different file is there", NextStep::overwrite};
}

bool has_mode_and_time(const Version& version, const Attributes& wanted) {
  return version.attributes.mode == wanted.mode && version.attributes.mtime == wanted.mtime;
}

}  // namespace

/// One transaction. What it counts goes into the summary only once it has ended.
struct KeepRecorder::Batch {
  explicit Batch(Vault& vault) : editor(vault) {}

  Editor editor;
  std::map<Path, FolderId> folders;
  PutSummary counts;
  /// The chunks that new contents have.
  std::vector<Chunk> named;
};

KeepRecorder::KeepRecorder(Vault& vault, const KeepOptions& options, Reporter& reporter,
                           PutSummary& summary)
    : vault_(vault),
      index_(core_of(vault).index),
      options_(options),
      reporter_(reporter),
      summary_(summary),
      notes_(index_.home()),
      lost_(index_) {}

Slot KeepRecorder::slot_of(const FolderId& folder, const KeepStep& step) const {
  const NameKey place{folder, Bytes(step.path.name())};
  return step.is_part ? Slot::near(index_, place) : Slot::at(index_, place);
}

void KeepRecorder::require_own_folder(const Path& path, const Version& there) const {
  if (!options_.named_by || options_.replace != Replace::nothing) return;
  if (notes_.was_made(*options_.named_by, there.id)) return;
  throw Error(Fault::exists,
              quote(path.text()) + " is there already, and the share's owner chose that name",
              "Name the result yourself, without a final slash.");
}

bool KeepRecorder::may_replace(const Version& there) const {
  return there.type == EntryType::folder ? options_.replace == Replace::anything
                                         : options_.replace != Replace::nothing;
}

void KeepRecorder::plan(KeepStep& step, const Version* there) const {
  using Need = KeepStep::Need;
  const Version& wanted = step.version;
  const Need fetch = wanted.type == EntryType::file ? Need::store : Need::nothing;
  const bool is_alike = there != nullptr && there->type == wanted.type &&
                        (wanted.type == EntryType::folder || there->size == wanted.size);
  if (!is_alike) {
    if (there == nullptr || may_replace(*there)) {
      step.need = fetch;
    } else {
      step.problem = in_the_way(*there);
    }
  } else if (wanted.type != EntryType::file || lost_.affect(index_, *there)) {
    step.need = fetch;
  } else if (!notes_.is_copy(wanted.content, there->content)) {
    step.need = may_replace(*there) ? Need::store : Need::compare;
  }
}

void KeepRecorder::record(std::span<const KeepStep> steps, Intake& intake) {
  const std::vector<Chunk> fresh = intake.secure();
  PutSummary counts;
  bool has_changed = false;
  {
    Batch batch(vault_);
    for (const KeepStep& step : steps) record(batch, step);
    counts = std::move(batch.counts);
    has_changed = counts.files + counts.folders + counts.symlinks > 0;
    if (has_changed) put_event(batch.editor.transaction(), Event::put, batch.editor.now());

    // The others belong to files that may never be whole, and so may yet be abandoned.
    std::set<Digest> named;
    for (const Chunk& chunk : batch.named) named.insert(chunk.hash);
    std::vector<Chunk> learnt;
    std::ranges::copy_if(fresh, std::back_inserter(learnt),
                         [&](const Chunk& chunk) { return named.contains(chunk.hash); });
    ChunkNotes(index_.home(), learnt).remember();
    intake.note_named(batch.named);
    batch.editor.commit();
  }
  summary_.files += counts.files;
  summary_.folders += counts.folders;
  summary_.symlinks += counts.symlinks;
  summary_.bytes += counts.bytes;
  summary_.unchanged += counts.unchanged;
  for (Problem& problem : counts.problems) {
    reporter_.warn(problem.error.within(quote(problem.path) + " was not kept"));
    summary_.problems.push_back(std::move(problem));
  }
  if (has_changed && options_.on_names) options_.on_names();
}

void KeepRecorder::record(Batch& batch, const KeepStep& step) {
  try {
    if (step.problem) throw Skipped(*step.problem);
    step.version.type == EntryType::folder ? record_folder(batch, step) : record_leaf(batch, step);
  } catch (const Skipped& error) {
    batch.counts.problems.push_back({step.path.text(), error});
  }
}

void KeepRecorder::check(const Path& path) const {
  try {
    if (options_.precondition) options_.precondition(path);
  } catch (const Error& error) {
    throw Skipped(error);
  }
}

// Folders are looked up again in each transaction, as the user may have moved them.
Slot KeepRecorder::slot_for(Batch& batch, const KeepStep& step) const {
  const Path parent = step.path.parent();
  auto known = batch.folders.find(parent);
  if (known == batch.folders.end()) {
    if (!find_folder(index_, parent)) check(parent);
    try {
      known = batch.folders.emplace(parent, batch.editor.folder_for(parent, Parents::create)).first;
    } catch (const Error& error) {
      if (error.fault() == Fault::conflict) throw Skipped(error);
      throw;
    }
  }
  return slot_of(known->second, step);
}

void KeepRecorder::record_folder(Batch& batch, const KeepStep& step) {
  Slot slot = slot_for(batch, step);
  if (!slot.holds_folder()) {
    if (slot.current() != nullptr && !may_replace(*slot.current()))
      throw Skipped(in_the_way(*slot.current()));
    check(step.path);
    batch.editor.add_folder(slot, step.version.attributes);
    ++batch.counts.folders;
    if (step.is_part && options_.named_by) notes_.note_made(*options_.named_by, slot.current()->id);
  } else if (options_.replace == Replace::anything) {
    Version folder = *slot.current();
    folder.attributes = step.version.attributes;
    if (folder != *slot.current()) put_version(batch.editor.transaction(), slot.place, folder);
  }
  batch.folders[step.path] = slot.current()->folder;
}

bool KeepRecorder::holds_same(const Version& there, const KeepStep& step) const {
  const Version& wanted = step.version;
  if (there.type != wanted.type || there.size != wanted.size) return false;
  if (wanted.type == EntryType::symlink) return there.target == wanted.target;
  if (step.need == KeepStep::Need::nothing) return notes_.is_copy(wanted.content, there.content);
  return same_bytes(chunks_of(index_, there.content, there.size), step.chunks);
}

void KeepRecorder::record_leaf(Batch& batch, const KeepStep& step) {
  const Version& wanted = step.version;
  const bool is_file = wanted.type == EntryType::file;
  const bool is_stored = !is_file || step.need == KeepStep::Need::store;
  Slot slot = slot_for(batch, step);
  const Version* there = slot.current();
  const bool same = there != nullptr && holds_same(*there, step);
  // The same bytes in sound chunks take nothing from the user.
  const bool heals = same && is_stored && lost_.affect(index_, *there);
  if (same && is_file) notes_.note_copy(wanted.content, there->content);
  if (same && !heals && (!may_replace(*there) || has_mode_and_time(*there, wanted.attributes))) {
    ++batch.counts.unchanged;
    return;
  }
  if (!same && there != nullptr && !may_replace(*there)) throw Skipped(in_the_way(*there));
  if (!same && !is_stored) {
    throw Skipped({Fault::conflict, "it was changed in the vault meanwhile", "Try again."});
  }
  check(step.path);

  Version version{.type = wanted.type,
                  .attributes = wanted.attributes,
                  .size = wanted.size,
                  .target = wanted.target};
  if (there != nullptr) version.attributes.properties = there->attributes.properties;
  if (same && !may_replace(*there)) version.attributes = there->attributes;
  if (is_file && same && !heals) {
    version.content = there->content;
  } else if (is_file) {
    version.content = batch.editor.add_content(step.chunks, slot.place);
    batch.named.insert(batch.named.end(), step.chunks.begin(), step.chunks.end());
    notes_.note_copy(wanted.content, version.content);
  }
  if (slot.holds_folder()) batch.editor.remove(slot);
  batch.editor.add(slot, std::move(version));
  ++(is_file ? batch.counts.files : batch.counts.symlinks);
  batch.counts.bytes += is_file ? wanted.size : 0;
}

void KeepRecorder::remove_extras(const FileSource& share, const PartToKeep& part) {
  if (!part.entry.is_folder()) return;
  Editor editor(vault_, Editor::Purpose::freeing);
  if (const std::optional<FolderId> copy = find_folder(index_, part.to))
    remove_extras(editor, share, part.entry, *copy);
  editor.commit();
}

void KeepRecorder::remove_extras(Editor& editor, const FileSource& share, const Entry& folder,
                                 const FolderId& copy) {
  std::map<Bytes, Entry> members;
  if (options_.depth == Depth::recursive) {
    for (const Entry& member : share.list(folder)) members.emplace(member.name, member);
  }
  for_each_slot(index_, copy, [&](Slot& slot) {
    const auto member = members.find(slot.place.name);
    if (member == members.end()) {
      editor.remove(slot);
      ++summary_.removed;
    } else if (slot.holds_folder() && member->second.is_folder()) {
      remove_extras(editor, share, member->second, slot.current()->folder);
    }
  });
}

}  // namespace strew
