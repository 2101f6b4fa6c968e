#pragma once

#include <span>

#include "vault/core/lost_packs.h"
#include "vault/local/put_run.h"
#include "vault/local/put_step.h"
#include "vault/names/editor.h"

namespace strew {

/// Whether the slot still holds the bytes that the local copy had.
bool still_holds(Index& index, const Slot& slot, const Baseline& baseline);

/// Whether the newest version in `slot`, or else its folder's absence, is another device's doing,
/// or for a file in a tree, anyone's but this copy's. `baseline` is that of the local copy, if it
/// has one.
bool changed_elsewhere(Index& index, const Slot* slot, const PutFolder& folder,
                       const Baseline* baseline);

/// Counts a file that is left as it is in the vault: as unchanged if the slot has `held` its bytes.
void count_untouched(PutSummary& summary, const Path& path, const std::optional<Slot>& slot,
                     bool held);

/// Decides what each step of a `put` means for the vault, and writes it to the index.
/// For one thread.
class PutRecorder {
 public:
  /// All three must outlive the recorder.
  PutRecorder(Vault& vault, const PutRun& options, PutSummary& summary);

  /// Records the steps in one transaction. Their chunks must have arrived.
  void record(const std::vector<std::span<PutStep>>& batches);

  /// Warns of an entry that is skipped, and adds it to the summary.
  void skip(const Bytes& local_path, const Error& error);

 private:
  void record(PutStep& step);
  void store(PutStep& step);
  void add_version(PutStep& step, Version version, const std::optional<Baseline>& before);
  void add_again(PutStep& step, Slot& slot, Version version, const Baseline& before);
  void enter(PutStep& step);
  void remove(PutFolder& folder, const Bytes& name);
  void remove_content(PutFolder& parent, const Bytes& name);
  void leave(PutFolder& folder);

  std::optional<FolderId> find(PutFolder& folder);
  FolderId ensure(PutFolder& folder);
  std::optional<Slot> find_slot(PutFolder& folder, const Bytes& name);
  bool holds_same(const Version& current, const Version& version, const std::vector<Chunk>& chunks);
  void tell(PutAction action, const PutFolder& folder, const Bytes& name);

  Vault& vault_;
  const PutRun& options_;
  PutSummary& summary_;
  const LostPacks lost_;
  Editor* editor_ = nullptr;
  uint64_t transactions_ = 0;
  bool changed_ = false;
  /// The damaged contents that this transaction has given sound chunks.
  std::vector<ContentId> healed_;
};

}  // namespace strew
