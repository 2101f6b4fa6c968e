#pragma once

#include <atomic>
#include <future>
#include <list>

#include "base/worker_pool.h"
#include "overlay/direct/channel.h"
#include "overlay/direct/host.h"

namespace strew::direct {

/// How many more answers a host may hold, beside one for each session.
using SpareAnswers = std::atomic<int>;

/// The host's side of one connection.
class Session {
 public:
  using Begin = std::function<std::unique_ptr<Conversation>()>;

  /// `wakeup` is the one that the channel's line raises. `begin` is called after the handshake.
  Session(Channel& channel, Wakeup wakeup, SpareAnswers& spare, Begin begin);
  /// Waits for the calls to the conversation, which it has asked to stop.
  ~Session();
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;

  /// Returns when the caller has been sent away, or on `stop`. Throws as `Channel::next` does.
  void run(const std::stop_token& stop);

 private:
  struct Task {
    uint32_t number = 0;
    Bytes request;
    std::stop_source stop;
    bool has_begun = false;
    std::future<Buffer> work;
    std::optional<Buffer> answer;
    size_t sent = 0;
    std::optional<Error> failure;
  };

  /// Runs `job` on another thread, and raises the wakeup once its result can be had.
  template <typename Result, typename Job>
  std::future<Result> start(Job job);

  void take(const Frame& frame);
  void open_conversation();
  void begin_tasks();
  void collect_answers();
  void check_answers();
  void send_answers();
  /// False if there is more to send.
  bool send_part(Task& task);
  void note_failure(Task& task, const Error& error);

  Channel& channel_;
  const Wakeup wakeup_;
  SpareAnswers& spare_;
  const Begin begin_;
  std::future<std::unique_ptr<Conversation>> opening_;
  std::unique_ptr<Conversation> conversation_;
  std::list<Task> tasks_;
  int begun_ = 0;
  std::future<void> checking_;
  Instant checked_at_;
  Instant worked_at_ = real_time();
  std::optional<Error> dismissal_;
  std::optional<WorkerPool> workers_;
};

}  // namespace strew::direct
