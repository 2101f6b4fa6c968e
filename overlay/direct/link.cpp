#include "overlay/direct/link.h"

#include <fmt/format.h>

#include <deque>

#include <ranges>
#include "overlay/direct/caller.h"
#include "overlay/direct/host.h"

namespace strew::direct {
namespace {

using namespace std::chrono_literals;

constexpr auto kLongestRest = 1min;
/// For a host that shows signs of life and answers nothing.
constexpr auto kLongestWaitForAnswer = 5min;

struct Question {
  Bytes request;
  size_t limit = 0;
  bool was_repeated = false;
  bool was_cancelled_there = false;
  std::optional<Buffer> answer;
  size_t received = 0;
  /// Nobody waits for it any more: it has its answer or its failure.
  bool is_settled = false;
  std::optional<Error> failure;
};

}  // namespace

struct Link::Parts {
  explicit Parts(LinkOptions given) : options(std::move(given)) {}

  void run(const std::stop_token& stop) {
    while (await_question(stop)) {
      std::optional<Caller> caller;
      bool has_connected = false;
      try {
        Connection& connection = caller.emplace(options).connect(stop);
        has_connected = true;
        announce(connection);
        converse(connection, stop);
      } catch (const std::exception&) {
        const Error error = current_error();
        const bool is_break = error.fault() == Fault::unreachable || error.fault() == Fault::full;
        end_connection(error, has_connected && is_break);
      }
    }
  }

  bool await_question(const std::stop_token& stop) {
    std::unique_lock lock(mutex);
    changed.wait(lock, stop, [this] {
      std::erase_if(waiting, [](const auto& question) { return question->is_settled; });
      return !waiting.empty();
    });
    return !stop.stop_requested();
  }

  void announce(const Connection& connection) {
    std::unique_lock lock(mutex);
    wakeup = connection.wakeup;
    const bool is_news = std::exchange(route, connection.route) != connection.route;
    lock.unlock();
    if (!is_news || options.reporter == nullptr) return;
    options.reporter->notice(
        connection.route == Route::relay
            ? fmt::format("Connected to the owner through the relay at {}.", connection.node.text())
            : fmt::format("Connected to the owner directly, over {}.",
                          connection.route == Route::tcp ? "TCP" : "UDP"));
  }

  /// Returns after a long rest, or on `stop`.
  void converse(const Connection& connection, const std::stop_token& stop) {
    Channel& channel = *connection.channel;
    for (Instant moved_at = real_time(); !stop.stop_requested();
         connection.wakeup.wait(250ms, stop)) {
      std::optional<Frame> frame = channel.next();
      const std::scoped_lock lock(mutex);
      if (frame) {
        take(*frame);
        moved_at = real_time();
        connection.wakeup();
      }
      const bool was_resting = open.empty();
      send_questions(channel);
      if (was_resting && !open.empty()) moved_at = real_time();
      if (real_time() < moved_at + (open.empty() ? kLongestRest : kLongestWaitForAnswer)) continue;
      if (open.empty()) return;
      for (auto& [number, question] : open) question->was_repeated = true;
      throw Error(Fault::unreachable, "the owner's device has answered nothing for five minutes");
    }
  }

  void send_questions(Channel& channel) {
    for (auto& [number, question] : open) {
      if (question->is_settled && !std::exchange(question->was_cancelled_there, true)) {
        channel.send({Frame::Kind::cancel, number});
      }
    }
    while (!waiting.empty() && open.size() < kMostOpenRequests && channel.has_room()) {
      const std::shared_ptr<Question> question = std::move(waiting.front());
      waiting.pop_front();
      if (question->is_settled) continue;
      open[++last_number] = question;
      channel.send({Frame::Kind::request, last_number, 0, question->request});
    }
  }

  void take(const Frame& frame) {
    const bool is_failure = frame.kind == Frame::Kind::failure;
    if (is_failure && frame.request == 0) throw parse_failure(frame.body);
    const auto found = open.find(frame.request);
    if (found == open.end() || (!is_failure && frame.kind != Frame::Kind::piece)) {
      throw protocol_error();
    }
    Question& question = *found->second;
    if (is_failure) {
      settle(question, parse_failure(frame.body));
    } else {
      take_piece(question, frame);
    }
    if (is_failure || frame.rest == 0) open.erase(found);
  }

  void take_piece(Question& question, const Frame& piece) {
    const size_t size = question.received + piece.body.size() + piece.rest;
    if (piece.rest > 0 && piece.body.size() < kLongestFrameBody) throw protocol_error();
    if (size > std::min(question.limit, kMostAnswerBytes)) {
      settle(question,
             Error(Fault::corrupt, "the owner's answer is longer than what was asked for"));
    }
    if (question.is_settled) return;
    if (!question.answer) question.answer = Buffer(size);
    if (question.answer->size() != size) throw protocol_error();
    copy_bytes(piece.body, question.answer->data() + question.received);
    question.received += piece.body.size();
    if (piece.rest == 0) settle(question, std::nullopt);
  }

  void settle(Question& question, const std::optional<Error>& failure) {
    if (std::exchange(question.is_settled, true)) return;
    question.failure = failure;
    changed.notify_all();
  }

  /// After a break, another device or another way may still do.
  void end_connection(const Error& error, bool may_repeat) {
    const std::scoped_lock lock(mutex);
    for (const auto& [number, question] : std::views::reverse(open)) waiting.push_front(question);
    open.clear();
    last_number = 0;
    for (const std::shared_ptr<Question>& question : waiting) {
      if (question->is_settled) continue;
      if (!may_repeat || std::exchange(question->was_repeated, true)) settle(*question, error);
      question->answer.reset();
      question->received = 0;
    }
  }

  const LinkOptions options;
  mutable std::mutex mutex;
  std::condition_variable_any changed;
  std::deque<std::shared_ptr<Question>> waiting;
  std::map<uint32_t, std::shared_ptr<Question>> open;
  uint32_t last_number = 0;
  Wakeup wakeup;
  std::optional<Route> route;
  std::jthread thread;
};

Link::Link(LinkOptions options) : parts_(std::make_unique<Parts>(std::move(options))) {}

Link::~Link() = default;

Buffer Link::ask(ByteView request, size_t limit, const std::stop_token& stop) {
  Parts& parts = *parts_;
  if (request.size() > kMostRequestBytes || parts.options.claim.size() > kMostClaimBytes) {
    throw Error(Fault::invalid, "a request or its claim is too long for direct transfer");
  }
  const auto question = std::make_shared<Question>(Question{Bytes(request), limit});
  std::unique_lock lock(parts.mutex);
  if (!stop.stop_requested()) {
    if (!parts.thread.joinable()) {
      parts.thread = std::jthread([&parts](const std::stop_token& end) { parts.run(end); });
    }
    parts.waiting.push_back(question);
    parts.changed.notify_all();
    parts.wakeup();
  }
  if (!parts.changed.wait(lock, stop, [&] { return question->is_settled; })) {
    parts.settle(*question, Error(Fault::cancelled, "the request was given up"));
    parts.wakeup();
  }
  if (question->failure) throw Error(*question->failure);
  return *question->answer;
}

std::optional<Route> Link::route() const {
  const std::scoped_lock lock(parts_->mutex);
  return parts_->route;
}

}  // namespace strew::direct
