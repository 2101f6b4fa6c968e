#include "vault/reserve.h"

#include <fcntl.h>
#include <sys/file.h>

#include "crypto/hash.h"
#include "index/tree/envelope.h"
#include "vault/parts.h"

namespace strew {
namespace {

namespace fs = std::filesystem;

/// Such a file is a run of: a chunk's blinded hash, a length (u64), and the chunk sealed.
constexpr std::string_view kCopiesEnding = ".reused";

fs::path reserve_folder(const Home& home) { return home.folder() / "reserve"; }

fs::path reserved_pack(const Home& home, const PackId& id) {
  return reserve_folder(home) / (id.hex() + ".pack");
}

/// Makes the folder, and returns how much more it may hold.
uint64_t prepare_reserve(const VaultParts& parts) {
  std::error_code failed;
  fs::create_directory(reserve_folder(*parts.home), parts.home->folder() / "index", failed);
  uint64_t room = failed ? 0 : parts.environment.spool_limit / 4;
  for (const fs::directory_entry& entry :
       fs::directory_iterator(reserve_folder(*parts.home), failed)) {
    const uint64_t size = entry.file_size(failed);
    if (!failed) room -= std::min(room, size);
  }
  return room;
}

/// Empty unless the file has all of that range.
std::optional<Buffer> read_reserved(const fs::path& path, uint64_t offset, uint64_t size) {
  const std::optional<File> file = File::open_if_present(path, O_RDONLY);
  if (!file || offset + size > file->size()) return std::nullopt;
  const Buffer bytes(size);
  return file->read_at(offset, bytes.writable()) == size ? std::optional(bytes) : std::nullopt;
}

}  // namespace

void SpoolSink::place(Chunk& chunk, ByteView condensed) { parts_.spool.place(chunk, condensed); }

void SpoolSink::note_reuse(const Chunk& chunk, ByteView plain) {
  if (parts_.spool.holds(chunk)) return;
  const Home& home = *parts_.home;
  const std::scoped_lock lock(mutex_);
  if (!room_) room_ = prepare_reserve(parts_);
  if (*room_ < plain.size()) return;
  *room_ -= plain.size();
  try {
    if (!file_) {
      file_ = File::open(reserve_folder(home) / to_hex(random_bytes(16)).append(kCopiesEnding),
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

void retire_pack(VaultParts& parts, const PackId& id) {
  if (prepare_reserve(parts) > 0) parts.spool.move_out(id, reserved_pack(*parts.home, id));
  parts.spool.remove(id);
}

Reserve::Reserve(Home& home) : home_(home) {
  std::error_code none;
  for (const fs::directory_entry& entry : fs::directory_iterator(reserve_folder(home), none)) {
    const fs::path ending = entry.path().extension();
    if (ending != kCopiesEnding && ending != ".pack") continue;
    const std::optional<File> file = File::open_if_present(entry.path(), O_RDONLY);
    if (file && ::flock(file->descriptor(), LOCK_SH | LOCK_NB) == 0) files_.push_back(entry.path());
  }
}

std::map<Digest, Reserve::Copy> Reserve::list_copies() const {
  constexpr size_t kHeaderSize = Digest::kSize + sizeof(uint64_t);
  std::map<Digest, Copy> copies;
  for (const fs::path& file : files_) {
    for (uint64_t offset = 0; file.extension() == kCopiesEnding;) {
      const std::optional<Buffer> header = read_reserved(file, offset, kHeaderSize);
      const uint64_t size = header ? from_big_endian(header->view().substr(Digest::kSize)) : 0;
      if (!header || size == 0 || size > kMaxPackSize) break;
      copies[Digest::from_bytes(header->view().substr(0, Digest::kSize))] = {
          file, offset + kHeaderSize, size};
      offset += kHeaderSize + size;
    }
  }
  return copies;
}

std::optional<Buffer> Reserve::find(const Chunk& chunk) {
  if (const auto sealed =
          read_reserved(reserved_pack(home_, chunk.pack), chunk.offset, chunk.sealed_size)) {
    if (std::optional<Buffer> plain = open_envelope(chunk.key, *sealed, chunk.size)) return plain;
  }
  if (!copies_) copies_ = list_copies();
  const auto copy = copies_->find(home_.blind(chunk.hash.view()));
  if (copy == copies_->end()) return std::nullopt;
  const auto sealed = read_reserved(copy->second.file, copy->second.offset, copy->second.size);
  const auto plain = sealed ? home_.open(chunk.hash.view(), sealed->view()) : std::nullopt;
  return plain ? std::optional(Buffer::copy_of(*plain)) : std::nullopt;
}

void Reserve::drop() const {
  std::error_code ignored;
  for (const fs::path& file : files_) fs::remove(file, ignored);
}

}  // namespace strew
