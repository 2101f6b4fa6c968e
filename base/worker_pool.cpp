#include "base/worker_pool.h"

#include <algorithm>

namespace strew {

size_t compute_threads() { return std::clamp<size_t>(std::thread::hardware_concurrency(), 2, 8); }

WorkerPool::WorkerPool(size_t threads, size_t queue_limit)
    : thread_limit_(threads), queue_limit_(queue_limit) {}

WorkerPool::~WorkerPool() {
  {
    const std::scoped_lock lock(mutex_);
    closing_ = true;
  }
  has_job_.notify_all();
  for (std::thread& thread : threads_) thread.join();
}

void WorkerPool::enqueue(std::function<void()> job) {
  std::unique_lock lock(mutex_);
  has_room_.wait(lock, [this] { return queue_.size() < queue_limit_; });
  queue_.push_back(std::move(job));
  if (queue_.size() > idle_ && threads_.size() < thread_limit_) {
    threads_.emplace_back([this] { work(); });
  }
  lock.unlock();
  has_job_.notify_one();
}

void WorkerPool::work() {
  for (;;) {
    std::unique_lock lock(mutex_);
    ++idle_;
    has_job_.wait(lock, [this] { return closing_ || !queue_.empty(); });
    --idle_;
    if (queue_.empty()) return;
    const std::function<void()> job = std::move(queue_.front());
    queue_.pop_front();
    lock.unlock();
    has_room_.notify_one();
    job();
  }
}

}  // namespace strew
