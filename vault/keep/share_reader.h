#pragma once

#include <deque>
#include <functional>
#include <future>
#include <memory>
#include <mutex>
#include <optional>
#include <stop_token>
#include <vector>

#include "base/operation.h"
#include "vault/chunks/download.h"

namespace strew {

/// Fetches the bytes of many files of a share, so that small ones share requests, and hands them on
/// in order. It holds a bounded amount, in memory. For one thread.
///
/// Damage, or a change of it, fails one file. Any other failure, and a stop, interrupts it: nothing
/// more is fetched, and the files that had arrived whole are still handed on.
class ShareReader {
 public:
  /// Takes one file. Exactly one of the last two is called, unless a call throws.
  class Receiver {
   public:
    virtual ~Receiver() = default;

    virtual void write(ByteView bytes) = 0;
    virtual void hole(uint64_t size) = 0;
    virtual void finish() = 0;
    /// Without a cause, the reader was interrupted.
    virtual void fail(const std::optional<Error>& damage) = 0;
  };

  /// `source` and `reporter` must outlive it. `on_pause` is called whenever some megabytes have
  /// been handed on, and now and then while it waits.
  ShareReader(ChunkSource& source, Reporter& reporter, const std::stop_token& stop,
              std::function<void()> on_pause);
  /// Cancels what is under way.
  ~ShareReader();
  ShareReader(const ShareReader&) = delete;
  ShareReader& operator=(const ShareReader&) = delete;

  /// The receiver gets `file` from `offset` on. Without one it is only finished, in its turn.
  /// These two call the receivers, and throw what those do.
  void add(const Version* file, uint64_t offset, const std::shared_ptr<Receiver>& receiver);
  void drain();

  std::optional<Error> interruption() const;

 private:
  class Piece;
  struct Window {
    std::vector<std::shared_ptr<Piece>> pieces;
    std::future<void> fetched;
  };

  void add_piece(std::shared_ptr<Piece> piece);
  void start_window();
  void hand_on_window();
  void hand_on(Piece& piece);
  void interrupt(const Error& error);

  ChunkSource& source_;
  Reporter& reporter_;
  const std::function<void()> on_pause_;
  mutable std::mutex mutex_;
  std::optional<Error> interruption_;
  std::stop_source requests_;
  const std::stop_callback<std::function<void()>> on_stop_;

  std::vector<std::shared_ptr<Piece>> gathering_;
  uint64_t gathered_bytes_ = 0;
  /// The receiver that was failed last, and gets nothing more.
  std::shared_ptr<Receiver> failed_;
  /// Last, since their threads use all the rest.
  std::deque<Window> windows_;
};

}  // namespace strew
