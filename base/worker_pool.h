#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <future>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>

namespace strew {

/// How many threads to give to computation: the cores, but at most 8 so that memory stays bounded.
size_t compute_threads();

/// Threads that run jobs from a bounded queue, in order. Any thread may submit, but a job must
/// not wait for another job of its own pool.
class WorkerPool {
 public:
  /// Threads start as they are needed.
  WorkerPool(size_t threads, size_t queue_limit);
  /// Runs what is queued, then joins the threads.
  ~WorkerPool();
  WorkerPool(const WorkerPool&) = delete;
  WorkerPool& operator=(const WorkerPool&) = delete;

  /// Blocks while the queue is full. The future yields the job's result or its exception.
  /// What the job captured is released as soon as it has run.
  template <typename Job>
  auto submit(Job job) -> std::future<decltype(job())> {
    using Result = decltype(job());
    auto promise = std::make_shared<std::promise<Result>>();
    std::future<Result> future = promise->get_future();
    enqueue([promise, job = std::move(job)]() mutable {
      try {
        if constexpr (std::is_void_v<Result>) {
          job();
          promise->set_value();
        } else {
          promise->set_value(job());
        }
      } catch (...) {
        promise->set_exception(std::current_exception());
      }
    });
    return future;
  }

 private:
  void enqueue(std::function<void()> job);
  void work();

  const size_t thread_limit_;
  const size_t queue_limit_;
  std::mutex mutex_;
  std::condition_variable has_job_;
  std::condition_variable has_room_;
  std::deque<std::function<void()>> queue_;
  std::vector<std::thread> threads_;
  size_t idle_ = 0;
  bool closing_ = false;
};

template <typename Future>
bool is_ready(const Future& future) {
  return future.wait_for(std::chrono::seconds(0)) == std::future_status::ready;
}

}  // namespace strew
