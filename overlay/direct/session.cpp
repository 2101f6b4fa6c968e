#include "overlay/direct/session.h"

#include <algorithm>

namespace strew::direct {
namespace {

using namespace std::chrono_literals;

constexpr int kMostAnswersAtOnce = 4;
constexpr auto kCheckPeriod = 200ms;
/// A caller hangs up by itself after half of this.
constexpr auto kLongestIdleness = 2min;

}  // namespace

Session::Session(Channel& channel, Wakeup wakeup, SpareAnswers& spare, Begin begin)
    : channel_(channel), wakeup_(std::move(wakeup)), spare_(spare), begin_(std::move(begin)) {
  workers_.emplace(kMostAnswersAtOnce + 1, kMostOpenRequests);
}

Session::~Session() {
  for (Task& task : tasks_) task.stop.request_stop();
  workers_.reset();
  spare_ += std::max(begun_ - 1, 0);
}

void Session::run(const std::stop_token& stop) {
  while (!stop.stop_requested()) {
    if (const std::optional<Frame> frame = channel_.next()) {
      take(*frame);
      wakeup_();
    }
    if (!conversation_) {
      open_conversation();
    } else {
      collect_answers();
      check_answers();
      if (!dismissal_) send_answers();
      if (!dismissal_) begin_tasks();
    }
    if (dismissal_) {
      return channel_.send({.kind = Frame::Kind::failure, .body = encode_failure(*dismissal_)});
    }
    if (!tasks_.empty()) worked_at_ = real_time();
    if (real_time() > worked_at_ + kLongestIdleness) return;
    wakeup_.wait(kCheckPeriod, stop);
  }
}

template <typename Result, typename Job>
std::future<Result> Session::start(Job job) {
  auto task = std::make_shared<std::packaged_task<Result()>>(std::move(job));
  std::future<Result> result = task->get_future();
  workers_->submit([task, wakeup = wakeup_] {
    (*task)();
    wakeup();
  });
  return result;
}

void Session::take(const Frame& frame) {
  if (frame.kind == Frame::Kind::cancel) {
    const auto task = std::ranges::find(tasks_, frame.request, &Task::number);
    if (task != tasks_.end()) task->stop.request_stop();
    return;
  }
  if (frame.kind != Frame::Kind::request || frame.request == 0 || !conversation_ ||
      tasks_.size() >= kMostOpenRequests) {
    const Error refusal(Fault::invalid, "the caller asks too much at once, or out of turn");
    channel_.send({.kind = Frame::Kind::failure, .body = encode_failure(refusal)});
    throw protocol_error();
  }
  tasks_.push_back({frame.request, Bytes(frame.body)});
}

void Session::open_conversation() {
  if (!channel_.is_established()) return;
  if (!opening_.valid()) opening_ = start<std::unique_ptr<Conversation>>(begin_);
  if (!is_ready(opening_)) return;
  try {
    conversation_ = opening_.get();
  } catch (const std::exception&) {
    dismissal_ = current_error();
    return;
  }
  channel_.send({Frame::Kind::ready});
}

void Session::begin_tasks() {
  for (Task& task : tasks_) {
    if (task.has_begun || task.stop.stop_requested()) continue;
    if (begun_ == kMostAnswersAtOnce) return;
    if (begun_ > 0 && spare_-- <= 0) {
      ++spare_;
      return;
    }
    ++begun_;
    task.has_begun = true;
    task.work =
        start<Buffer>([this, request = std::move(task.request), stop = task.stop.get_token()] {
          Buffer answer = conversation_->answer(request, stop);
          if (answer.size() > kMostAnswerBytes)
            throw Error(Fault::failed, "the answer is too long to send");
          return answer;
        });
  }
}

void Session::collect_answers() {
  for (Task& task : tasks_) {
    try {
      if (task.work.valid() && is_ready(task.work)) task.answer = task.work.get();
    } catch (const std::exception&) {
      note_failure(task, current_error());
    }
    if (!task.work.valid() && !task.failure && task.stop.stop_requested()) {
      task.failure = Error(Fault::cancelled, "the request was withdrawn");
    }
  }
}

void Session::check_answers() {
  const auto is_waiting = [](const Task& task) { return task.answer && !task.failure; };
  try {
    if (checking_.valid() && is_ready(checking_)) checking_.get();
  } catch (const std::exception&) {
    for (Task& task : tasks_) {
      if (is_waiting(task)) note_failure(task, current_error());
    }
  }
  if (!checking_.valid() && real_time() > checked_at_ + kCheckPeriod &&
      std::ranges::any_of(tasks_, is_waiting)) {
    checked_at_ = real_time();
    checking_ = start<void>([this] { conversation_->check(); });
  }
}

void Session::note_failure(Task& task, const Error& error) {
  task.failure = error;
  const Fault fault = error.fault();
  if (fault == Fault::missing || fault == Fault::denied || fault == Fault::invalid)
    dismissal_ = error;
}

void Session::send_answers() {
  const auto has_outcome = [](const Task& task) { return task.answer || task.failure; };
  while (channel_.has_room()) {
    const auto task = std::ranges::find_if(tasks_, has_outcome);
    if (task == tasks_.end()) return;
    if (!send_part(*task)) continue;
    if (task->has_begun && --begun_ > 0) ++spare_;
    tasks_.erase(task);
    // A fast line has room for ever, and the next answers should be under way meanwhile.
    return wakeup_();
  }
}

bool Session::send_part(Task& task) {
  if (task.failure) {
    channel_.send({Frame::Kind::failure, task.number, 0, encode_failure(*task.failure)});
    return true;
  }
  const ByteView piece = task.answer->view().substr(task.sent, kLongestFrameBody);
  task.sent += piece.size();
  const auto rest = static_cast<uint32_t>(task.answer->size() - task.sent);
  channel_.send({Frame::Kind::piece, task.number, rest, piece});
  return rest == 0;
}

}  // namespace strew::direct
