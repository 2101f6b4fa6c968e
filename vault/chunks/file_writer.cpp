#include "index/home/reuse.h"
#include "vault/api/streams.h"
#include "vault/chunks/chunk_io.h"
#include "vault/chunks/cutter.h"
#include "vault/chunks/intake.h"
#include "vault/names/editor.h"

namespace strew {

struct FileWriter::State {
  State(Vault& owner, Route route)
      : vault(owner),
        io(io_of(owner)),
        intake(owner, route),
        cutter(io.chunker, intake.store(), &io.compute()) {}

  Vault& vault;
  ChunkIo& io;
  Intake intake;
  Cutter cutter;
};

FileWriter::FileWriter(Vault& vault, Route route) : state_(std::make_unique<State>(vault, route)) {}

FileWriter::~FileWriter() {
  state_->cutter.wait();
  state_->intake.abandon();
}

void FileWriter::write(ByteView bytes) { state_->cutter.write(bytes); }

FileWriter::Result FileWriter::finish(const Path& path, const NewFile& file) {
  const std::vector<Chunk> chunks = state_->cutter.finish();
  state_->intake.flush();
  const ChunkNotes fresh(*state_->io.core.home, state_->intake.secure());

  Editor editor(state_->vault);
  Slot slot = editor.slot_for(path, file.parents);
  std::optional<Entry> old;
  if (slot.current() != nullptr) old = {slot.place.folder, slot.place.name, *slot.current()};
  if (file.precondition) file.precondition(old);
  if (slot.holds_folder()) throw is_a_folder(path, "Name a file in it.");

  Version version{.type = EntryType::file, .size = state_->cutter.size()};
  const bool replaces_file = old && old->version.type == EntryType::file;
  if (replaces_file) version.attributes = old->version.attributes;
  version.attributes.mtime = file.mtime.value_or(editor.now());
  version.content = editor.add_content(chunks, slot.place);
  version.placeholder = file.placeholder && chunks.empty() && (!old || old->version.placeholder);
  version = editor.add(slot, std::move(version));
  fresh.remember();
  put_event(editor.transaction(), Event::put, editor.now());
  state_->intake.note_named(chunks);
  editor.commit();
  return {{slot.place.folder, slot.place.name, version},
          old.has_value(),
          state_->intake.store().stored_bytes()};
}

}  // namespace strew
