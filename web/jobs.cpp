#include "web/jobs.h"

#include <algorithm>
#include <utility>

#include "base/text.h"
#include "crypto/key.h"

namespace strew::web {

Jobs::Jobs(Relay& relay, Clock& clock) : relay_(relay), clock_(clock), runner_([this] { run(); }) {
  relay_.set_listener(this);
}

Jobs::~Jobs() {
  relay_.set_listener(nullptr);
  end_within({});
}

Job Jobs::start(Job job, Work work) {
  const std::scoped_lock lock(mutex_);
  if (tasks_.size() == kMostKept) {
    const auto ended = std::ranges::find_if(
        tasks_, [](const auto& task) { return task->job.finished.has_value(); });
    if (ended == tasks_.end()) {
      throw Error(Fault::conflict, count_of(kMostKept, "job") + " are waiting already",
                  "Let them finish, or cancel some.");
    }
    tasks_.erase(ended);
  }
  job.id = to_hex(random_bytes(8));
  job.created = clock_.now();
  tasks_.push_back(std::make_unique<Task>(Task{job, std::move(work), {}}));
  changed_.notify_all();
  return job;
}

void Jobs::restart_progress(uint64_t total_bytes) {
  const std::scoped_lock lock(mutex_);
  running_->job.done_bytes = 0;
  running_->job.total_bytes = total_bytes;
}

std::vector<Job> Jobs::list() const {
  const std::scoped_lock lock(mutex_);
  std::vector<Job> jobs;
  jobs.reserve(tasks_.size());
  for (const auto& task : tasks_) jobs.push_back(task->job);
  return jobs;
}

Job Jobs::get(std::string_view id) const {
  const std::scoped_lock lock(mutex_);
  return task_named(id).job;
}

Job Jobs::cancel(std::string_view id) {
  const std::scoped_lock lock(mutex_);
  Task& task = task_named(id);
  if (!task.job.finished && !task.job.can_cancel()) {
    throw Error(Fault::conflict, "this job cannot be cancelled once it runs", "Let it finish.");
  }
  request_stop(task);
  return task.job;
}

bool Jobs::end_within(std::chrono::milliseconds time) {
  std::unique_lock lock(mutex_);
  ending_ = true;
  for (const auto& task : tasks_) request_stop(*task);
  changed_.notify_all();
  return changed_.wait_for(lock, time, [this] { return running_ == nullptr; });
}

void Jobs::run() {
  std::unique_lock lock(mutex_);
  while (!ending_) {
    const auto next = std::ranges::find_if(
        tasks_, [](const auto& task) { return task->job.state == Job::State::queued; });
    next == tasks_.end() ? changed_.wait(lock) : perform(**next, lock);
  }
}

void Jobs::perform(Task& task, std::unique_lock<std::mutex>& lock) {
  running_ = &task;
  task.job.state = Job::State::running;
  std::string result;
  std::optional<Error> problem;
  lock.unlock();
  try {
    result = std::exchange(task.work, nullptr)(task.stop.get_token());
  } catch (const std::exception&) {
    problem = current_error();
  }
  lock.lock();
  if (!problem) {
    task.job.state = Job::State::done;
    task.job.result = std::move(result);
  } else if (problem->fault() == Fault::cancelled && task.stop.stop_requested()) {
    task.job.state = Job::State::cancelled;
  } else {
    task.job.state = Job::State::failed;
    task.job.problem = std::move(problem);
  }
  task.job.finished = clock_.now();
  running_ = nullptr;
  changed_.notify_all();
}

Jobs::Task& Jobs::task_named(std::string_view id) const {
  for (const auto& task : tasks_) {
    if (task->job.id == id) return *task;
  }
  throw Error(Fault::missing, "there is no job " + quote(id),
              "The server remembers only the latest, and only until it stops.");
}

void Jobs::request_stop(Task& task) {
  task.stop.request_stop();
  if (task.job.state != Job::State::queued) return;
  task.job.state = Job::State::cancelled;
  task.job.finished = clock_.now();
  task.work = nullptr;
}

void Jobs::warn(const std::string& message) {
  const std::scoped_lock lock(mutex_);
  if (running_ == nullptr) return;
  std::vector<std::string>& warnings = running_->job.warnings;
  if (warnings.size() < kMostWarnings && std::ranges::count(warnings, message) == 0) {
    warnings.push_back(message);
  }
}

void Jobs::expect(uint64_t bytes) {
  const std::scoped_lock lock(mutex_);
  if (running_ != nullptr) running_->job.total_bytes += bytes;
}

void Jobs::advance(uint64_t bytes) {
  const std::scoped_lock lock(mutex_);
  if (running_ != nullptr) running_->job.done_bytes += bytes;
}

}  // namespace strew::web
