#include "vault/share/received.h"

#include <algorithm>
#include <deque>
#include <mutex>

#include "base/text.h"
#include "vault/get_source.h"
#include "vault/share/packs.h"
#include "vault/share/sources.h"

namespace strew {
namespace {

constexpr size_t kTransferThreads = 8;
constexpr size_t kMostChunksAhead = 4;
constexpr uint64_t kLongestRunOfZeros = kMiB;

/// The scheduler's advice is for a vault's owner.
class RecipientReporter final : public Reporter {
 public:
  explicit RecipientReporter(Reporter& inner) : inner_(inner) {}

  void warn(const std::string& message) override {
    inner_.warn("the share's " + message.substr(0, message.find("; run `strew")));
  }
  void notice(const std::string& message) override { inner_.notice(message); }

 private:
  Reporter& inner_;
};

template <typename Read>
auto as_recipient(Read read) {
  return [read](const auto&... arguments) {
    try {
      return read(arguments...);
    } catch (const Error& error) {
      throw Error(error.fault(), error.what(),
                  "The owner may have changed the share or taken it back. Otherwise try again "
                  "later, naming each synced copy with --folder.");
    }
  };
}

std::vector<Member> open_sources(const Manifest& manifest, const ReceiveOptions& options,
                                 Clock& clock) {
  std::vector<Member> members;
  members.reserve(manifest.sources.size());
  for (const auto& [id, source] : manifest.sources) {
    members.push_back(open_source(id, source, options, clock));
  }
  return members;
}

ContentId content_id_of(const SharedEntry& file) {
  RecordWriter pieces;
  for (const Chunk& chunk : file.chunks) {
    pieces.number(chunk.size).number(chunk.is_hole() ? 0 : 1).id(chunk.hash);
  }
  return ContentId::from_bytes(sha256(pieces.finish()).view().substr(0, ContentId::kSize));
}

FolderId folder_id_of(size_t number) {
  return FolderId::from_bytes(to_big_endian(number + 1) + Bytes(FolderId::kSize - 8, '\0'));
}

}  // namespace

struct ShareContent {
  ShareContent(Manifest fetched, const ReceiveOptions& options, const Environment& environment)
      : manifest(std::move(fetched)),
        reporter(environment.reporter),
        warnings(environment.reporter),
        grid(open_sources(manifest, options, environment.clock), environment.patience, warnings),
        reader(grid, warnings) {
    const ChunkOrigin direct = origin_of(manifest, reader, transfers);
    origin = {as_recipient(direct.fetch_sealed), as_recipient(direct.open_chunk), &transfers};
    for (size_t number = 0; number < manifest.entries.size(); ++number) {
      SharedEntry& entry = manifest.entries[number];
      if (number > 0) children[folder_id_of(entry.parent)].push_back(number);
      if (entry.type != EntryType::file) continue;
      entry.content = content_id_of(entry);
      files.emplace(entry.content, number);
      size += entry.size;
    }
  }

  Entry entry(size_t number) const {
    const SharedEntry& shared = manifest.entries[number];
    return {number == 0 ? FolderId() : folder_id_of(shared.parent),
            shared.name,
            {.type = shared.type,
             .time = shared.mtime,
             .attributes = {shared.mode, shared.mtime, {}},
             .size = shared.size + shared.target.size(),
             .content = shared.content,
             .folder = shared.type == EntryType::folder ? folder_id_of(number) : FolderId(),
             .target = shared.target}};
  }

  std::optional<size_t> child(size_t folder, const Bytes& name) const {
    const auto inside = children.find(folder_id_of(folder));
    if (inside == children.end()) return std::nullopt;
    const auto name_of = [this](size_t number) -> ByteView {
      return manifest.entries[number].name;
    };
    for (const Bytes& spelling : {name, to_nfc(name), to_nfd(name)}) {
      const auto found = std::ranges::lower_bound(inside->second, ByteView(spelling), {}, name_of);
      if (found != inside->second.end() && name_of(*found) == spelling) return *found;
    }
    return std::nullopt;
  }

  const std::vector<Chunk>& chunks_of(const Version& file) const {
    const auto found = files.find(file.content);
    if (found == files.end()) throw Error(Fault::conflict, "it is no file of this share");
    return manifest.entries[found->second].chunks;
  }

  /// Keeps the last chunk that was read in part, as a run of short reads wants it again.
  Buffer read(const Chunk& chunk, bool whole) {
    std::unique_lock lock(mutex);
    if (recent.size() == chunk.size && recent_hash == chunk.hash) return recent;
    lock.unlock();
    Buffer plain =
        origin.open_chunk(chunk, origin.fetch_sealed(chunk.pack, chunk.offset, chunk.sealed_size));
    if (whole) return plain;
    lock.lock();
    recent = plain;
    recent_hash = chunk.hash;
    return plain;
  }

  Manifest manifest;
  std::map<FolderId, std::vector<size_t>> children;
  std::map<ContentId, size_t> files;
  uint64_t size = 0;
  Reporter& reporter;
  RecipientReporter warnings;
  Grid grid;
  PackReader reader;
  ChunkOrigin origin;
  std::mutex mutex;
  Digest recent_hash;
  Buffer recent;
  /// Last, since its jobs use all the rest.
  WorkerPool transfers{kTransferThreads, 64};
};

ReceivedShare::ReceivedShare(const Ticket& ticket, const ReceiveOptions& options,
                             const Environment& environment) {
  Manifest manifest = fetch_manifest(ticket, options, environment);
  if (manifest.entries.empty()) {
    throw Error(Fault::missing, "its owner has deleted or moved what was shared",
                "Ask them to share it again.");
  }
  content_ = std::make_shared<ShareContent>(std::move(manifest), options, environment);
}

Entry ReceivedShare::top() const { return content_->entry(0); }

uint64_t ReceivedShare::size() const { return content_->size; }

std::optional<Entry> ReceivedShare::find(const Path& path) const {
  std::optional<size_t> number = 0;
  for (const Bytes& name : path.names()) {
    number = content_->child(*number, name);
    if (!number) return std::nullopt;
  }
  return content_->entry(*number);
}

std::vector<Entry> ReceivedShare::list(const FolderId& folder) const {
  std::vector<Entry> entries;
  const auto inside = content_->children.find(folder);
  if (inside == content_->children.end()) return entries;
  for (const size_t number : inside->second) entries.push_back(content_->entry(number));
  return entries;
}

GetSummary ReceivedShare::download(const std::filesystem::path& destination,
                                   const GetOptions& options) const {
  const auto visit_chunks = [this](const Version& file, const GetSource::Visitor& visit) {
    uint64_t offset = 0;
    for (const Chunk& chunk : content_->chunks_of(file)) {
      if (!visit(std::exchange(offset, offset + chunk.size), chunk)) return;
    }
  };
  const GetSource source{.list = [this](const FolderId& folder) { return list(folder); },
                         .visit_chunks = visit_chunks,
                         .origin = content_->origin,
                         .reporter = content_->reporter,
                         .resumable = true};
  return write_out(source, top(), destination, options);
}

struct ShareReader::State {
  /// The wanted part of a chunk, or of a hole if `bytes` is not valid.
  struct Piece {
    uint64_t skip = 0;
    uint64_t size = 0;
    std::future<Buffer> bytes;
  };

  void plan() {
    while (left > 0 && pieces.size() < kMostChunksAhead) {
      const Chunk& chunk = chunks[next];
      const uint64_t most = chunk.is_hole() ? std::min(left, kLongestRunOfZeros) : left;
      Piece& piece = pieces.emplace_back(Piece{skip, std::min(most, chunk.size - skip)});
      if (!chunk.is_hole()) {
        piece.bytes =
            content->transfers.submit([&share = *content, chunk, whole = piece.size == chunk.size,
                                       stop = abandon.get_token()] {
              return stop.stop_requested() ? Buffer() : share.read(chunk, whole);
            });
      }
      left -= piece.size;
      advance(piece.size);
    }
  }

  void advance(uint64_t size) {
    for (skip += size; next < chunks.size() && skip >= chunks[next].size; ++next) {
      skip -= chunks[next].size;
    }
  }

  std::shared_ptr<ShareContent> content;
  const std::vector<Chunk>& chunks;
  /// What is not planned yet starts `skip` bytes into the chunk `next`, and is `left` long.
  size_t next = 0;
  uint64_t skip = 0;
  uint64_t left = 0;
  std::deque<Piece> pieces;
  std::stop_source abandon;
  std::optional<Error> failure;
};

ShareReader::ShareReader(const ReceivedShare& share, const Version& file, uint64_t offset,
                         uint64_t length)
    : state_(new State{share.content_, share.content_->chunks_of(file)}) {
  offset = std::min(offset, file.size);
  state_->left = std::min(length, file.size - offset);
  state_->advance(offset);
}

ShareReader::~ShareReader() { state_->abandon.request_stop(); }

Buffer ShareReader::next() {
  State& state = *state_;
  // Going on after a failure would leave out a piece.
  if (state.failure) throw Error(*state.failure);
  try {
    state.plan();
    if (state.pieces.empty()) return {};
    State::Piece piece = std::move(state.pieces.front());
    state.pieces.pop_front();
    if (piece.bytes.valid()) return piece.bytes.get().slice(piece.skip, piece.size);
    Buffer zeros(piece.size);
    std::ranges::fill(zeros.writable(), 0);
    return zeros;
  } catch (const std::exception&) {
    state.failure = current_error();
    throw;
  }
}

}  // namespace strew
