#include "vault/chunks/uncommitted_copies.h"

#include <fcntl.h>

#include "crypto/hash.h"
#include "index/home/home_room.h"
#include "index/tree/envelope.h"
#include "vault/chunks/chunk_io.h"

namespace strew {
namespace {

namespace fs = std::filesystem;

/// Such a file is a run of: a chunk's blinded hash, a length (u64), and the chunk sealed.
constexpr std::string_view kCopiesEnding = ".reused";

fs::path copies_folder(const Home& home) { return home.folder() / "reserve"; }

fs::path copied_pack(const Home& home, const PackId& id) {
  return copies_folder(home) / (id.hex() + ".pack");
}

/// Makes the folder, and returns how much more it may hold.
uint64_t prepare_copies(const VaultCore& core) {
  std::error_code failed;
  fs::create_directory(copies_folder(*core.home), core.home->folder() / "index", failed);
  uint64_t room = failed ? 0 : core.environment.spool_limit / 4;
  for (const fs::directory_entry& entry :
       fs::directory_iterator(copies_folder(*core.home), failed)) {
    const uint64_t size = entry.file_size(failed);
    if (!failed) room -= std::min(room, size);
  }
  // On a full disk the spool could not drain otherwise.
  constexpr uint64_t kLeftFree = 4 * kMaxPackSize;
  const uint64_t free = free_room(core.home->folder());
  return std::min(room, free - std::min(free, kLeftFree));
}

/// Empty unless the file has all of that range, and the disk can read it.
std::optional<Buffer> read_copy(const fs::path& path, uint64_t offset, uint64_t size) {
  const std::optional<File> file = File::open_if_present(path, O_RDONLY);
  if (!file || offset + size > file->size()) return std::nullopt;
  const Buffer bytes(size);
  try {
    return file->read_at(offset, bytes.writable()) == size ? std::optional(bytes) : std::nullopt;
  } catch (const Error&) {
    return std::nullopt;
  }
}

}  // namespace

void SpoolSink::place(Chunk& chunk, ByteView condensed) {
  io_.backlog.admit(condensed.size(), placed_ += condensed.size());
  io_.spool.place(chunk, condensed);
}

void SpoolSink::note_reuse(const Chunk& chunk, ByteView plain) {
  if (io_.spool.holds(chunk)) return;
  const Home& home = *io_.core.home;
  const std::scoped_lock lock(mutex_);
  if (!room_) room_ = prepare_copies(io_.core);
  if (*room_ < plain.size()) return;
  *room_ -= plain.size();
  try {
    if (!file_) {
      file_ = File::open(copies_folder(home) / to_hex(random_bytes(16)).append(kCopiesEnding),
                         O_WRONLY | O_CREAT | O_EXCL);
      file_->lock();
    }
    const Bytes sealed = home.seal(chunk.hash.view(), plain);
    file_->write(Bytes(home.blind(chunk.hash.view()).view()) + to_big_endian(sealed.size()));
    file_->write(sealed);
  } catch (const Error&) {
    room_ = 0;
  }
}

void retire_pack(ChunkIo& io, const PackId& id) {
  if (prepare_copies(io.core) > 0) io.spool.move_out(id, copied_pack(*io.core.home, id));
  io.spool.remove(id);
}

UncommittedCopies::UncommittedCopies(Home& home) : home_(home) {
  std::error_code none;
  for (const fs::directory_entry& entry : fs::directory_iterator(copies_folder(home), none)) {
    const fs::path ending = entry.path().extension();
    if (ending != kCopiesEnding && ending != ".pack") continue;
    const std::optional<File> file = File::open_if_present(entry.path(), O_RDONLY);
    if (file && file->try_lock(os::LockKind::shared)) files_.push_back(entry.path());
  }
}

std::map<Digest, UncommittedCopies::Copy> UncommittedCopies::list_copies() const {
  constexpr size_t kHeaderSize = Digest::kSize + sizeof(uint64_t);
  std::map<Digest, Copy> copies;
  for (const fs::path& file : files_) {
    for (uint64_t offset = 0; file.extension() == kCopiesEnding;) {
      const std::optional<Buffer> header = read_copy(file, offset, kHeaderSize);
      const uint64_t size = header ? from_big_endian(header->view().substr(Digest::kSize)) : 0;
      if (!header || size == 0 || size > kMaxPackSize) break;
      copies[Digest::from_bytes(header->view().substr(0, Digest::kSize))] = {
          file, offset + kHeaderSize, size};
      offset += kHeaderSize + size;
    }
  }
  return copies;
}

std::optional<Buffer> UncommittedCopies::find(const Chunk& chunk) {
  if (const auto sealed =
          read_copy(copied_pack(home_, chunk.pack), chunk.offset, chunk.sealed_size)) {
    if (std::optional<Buffer> plain = open_envelope(chunk.key, *sealed, chunk.size)) return plain;
  }
  if (!copies_) copies_ = list_copies();
  const auto copy = copies_->find(home_.blind(chunk.hash.view()));
  if (copy == copies_->end()) return std::nullopt;
  const auto sealed = read_copy(copy->second.file, copy->second.offset, copy->second.size);
  const auto plain = sealed ? home_.open(chunk.hash.view(), sealed->view()) : std::nullopt;
  return plain ? std::optional(Buffer::copy_of(*plain)) : std::nullopt;
}

void UncommittedCopies::drop() const {
  std::error_code ignored;
  for (const fs::path& file : files_) fs::remove(file, ignored);
}

}  // namespace strew
