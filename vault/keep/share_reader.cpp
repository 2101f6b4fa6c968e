#include "vault/keep/share_reader.h"

#include <algorithm>
#include <utility>

namespace strew {
namespace {

/// A window's chunks are asked for together. Its size counts their plain bytes.
constexpr uint64_t kKeptWindowBytes = 8 * kMiB;
constexpr size_t kKeptWindowPieces = 2048;
/// So many keep the line busy while another is handed on.
constexpr size_t kWindowsAhead = 3;
constexpr auto kPauseEvery = std::chrono::milliseconds(250);

}  // namespace

/// A chunk or a hole, or without either the end of a file.
class ShareReader::Piece final : public ChunkTarget {
 public:
  Piece(ShareReader& reader, std::shared_ptr<Receiver> to, std::optional<Chunk> its_chunk,
        uint64_t its_skip = 0)
      : receiver(std::move(to)), chunk(std::move(its_chunk)), skip(its_skip), reader_(reader) {}

  void take(uint64_t /*offset*/, ByteView plain) override {
    bytes = Buffer::copy_of(plain.substr(skip));
    reader_.reporter_.advance(bytes->size());
  }
  void fail(const Error& error) override {
    // The owner of a direct share answers with a conflict for a file that has changed.
    if (error.fault() != Fault::corrupt && error.fault() != Fault::conflict)
      return reader_.interrupt(error);
    damage = error;
  }
  bool is_wanted() const override { return !reader_.requests_.stop_requested(); }

  bool needs_fetching() const { return chunk && !chunk->is_hole(); }

  const std::shared_ptr<Receiver> receiver;
  const std::optional<Chunk> chunk;
  /// How much of the chunk's start is not wanted.
  const uint64_t skip;
  std::optional<Buffer> bytes;
  std::optional<Error> damage;

 private:
  ShareReader& reader_;
};

ShareReader::ShareReader(ChunkSource& source, Reporter& reporter, const std::stop_token& stop,
                         std::function<void()> on_pause)
    : source_(source), reporter_(reporter), on_pause_(std::move(on_pause)), on_stop_(stop, [this] {
        interrupt({Fault::cancelled, "it was stopped"});
      }) {}

ShareReader::~ShareReader() { requests_.request_stop(); }

void ShareReader::interrupt(const Error& error) {
  {
    const std::scoped_lock lock(mutex_);
    if (!interruption_) interruption_ = error;
  }
  requests_.request_stop();
}

std::optional<Error> ShareReader::interruption() const {
  const std::scoped_lock lock(mutex_);
  return interruption_;
}

void ShareReader::add(const Version* file, uint64_t offset,
                      const std::shared_ptr<Receiver>& receiver) {
  if (file != nullptr) {
    const ChunkSource::Cursor cursor = source_.chunks_from(*file, offset);
    while (const auto next = cursor()) {
      const auto& [start, chunk] = *next;
      add_piece(std::make_shared<Piece>(*this, receiver, chunk, offset - std::min(offset, start)));
      if (failed_ == receiver) return;
    }
  }
  add_piece(std::make_shared<Piece>(*this, receiver, std::nullopt));
}

void ShareReader::add_piece(std::shared_ptr<Piece> piece) {
  if (piece->needs_fetching()) gathered_bytes_ += piece->chunk->size;
  gathering_.push_back(std::move(piece));
  if (gathered_bytes_ < kKeptWindowBytes && gathering_.size() < kKeptWindowPieces) return;
  start_window();
  if (windows_.size() > kWindowsAhead) hand_on_window();
}

void ShareReader::drain() {
  start_window();
  while (!windows_.empty()) hand_on_window();
}

void ShareReader::start_window() {
  gathered_bytes_ = 0;
  Window& window = windows_.emplace_back(Window{std::exchange(gathering_, {}), {}});
  window.fetched = std::async(std::launch::async, [this, &pieces = window.pieces] {
    try {
      Download download(source_, requests_.get_token());
      for (const std::shared_ptr<Piece>& piece : pieces) {
        if (piece->needs_fetching()) download.add(*piece->chunk, piece, 0);
      }
      download.drain();
    } catch (const std::exception&) {
      interrupt(current_error());
    }
  });
}

void ShareReader::hand_on_window() {
  while (windows_.front().fetched.wait_for(kPauseEvery) == std::future_status::timeout) on_pause_();
  const Window window = std::move(windows_.front());
  windows_.pop_front();
  for (const std::shared_ptr<Piece>& piece : window.pieces) hand_on(*piece);
  on_pause_();
}

void ShareReader::hand_on(Piece& piece) {
  const std::optional<Buffer> bytes = std::exchange(piece.bytes, std::nullopt);
  Receiver& receiver = *piece.receiver;
  if (piece.receiver == failed_) return;
  if (!piece.chunk) return receiver.finish();
  if (bytes) return receiver.write(bytes->view());
  if (piece.chunk->is_hole()) {
    reporter_.advance(piece.chunk->size - piece.skip);
    return receiver.hole(piece.chunk->size - piece.skip);
  }
  failed_ = piece.receiver;
  receiver.fail(piece.damage);
}

}  // namespace strew
