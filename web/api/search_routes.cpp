#include <condition_variable>
#include <mutex>
#include <thread>

#include "overlay/sharing/finding/finding.h"
#include "overlay/sharing/sketching.h"
#include "web/api/route.h"

// Searching for public shares, and blocking their publishers.
namespace strew::web {
namespace {

constexpr uint64_t kHitsByDefault = 100;
constexpr std::string_view kSearchParameters = "q like limit type min_size max_size";
constexpr std::chrono::milliseconds kBetweenLooksAtClient{250};

/// A search that a request asks for.
class AskedSearch {
 public:
  explicit AskedSearch(const RouteCall& call)
      : drive_(call.drive()), is_by_likeness_(call.in.has("like")) {
    const Parameters& in = call.in;
    if (in.has("q") == is_by_likeness_) {
      throw Error(Fault::invalid, "a search takes either words or a file that it should be like");
    }
    request_.most = in.count_if_given("limit").value_or(kHitsByDefault);
    request_.filter = {in.texts("type"), in.text_if_given("min_size"),
                       in.text_if_given("max_size")};
    request_.searcher = Searcher(call.vault());
    if (is_by_likeness_) sample_ = sample_of(call.vault(), in.path("like"));
    request_.plan = is_by_likeness_ ? dht::plan_for_likeness(sample_.sketches)
                                    : dht::plan_for_words(in.text("q"));
  }

  /// `on_reply`, if set, is given the reply as it stands while the search goes on.
  Json run(const std::stop_token& stop = {}, const std::function<void(Json)>& on_reply = {}) {
    request_.stop = stop;
    if (on_reply) {
      request_.on_found = [&](const std::vector<Found>& so_far) { on_reply(json({so_far})); };
    }
    Findings findings;
    drive_.network().use([&](Network& network) { findings = find_shares(network, request_); });
    return json(findings);
  }

 private:
  Json json(const Findings& findings) const {
    Json object = {
        {"hits", list_json(findings.shares, [this](const Found& hit) { return json(hit); })},
        {"cut_short", problem_json(findings.cut_short)},
        {"left_out", problem_json(findings.left_out)}};
    if (is_by_likeness_) object["only_by_bytes"] = problem_json(sample_.only_by_bytes);
    return object;
  }

  Json json(const Found& hit) const {
    const auto file_json = [](const dht::ListedFile& file) {
      return Json{{"path", spell_name("/" + file.path)}, {"size", file.size}};
    };
    const Card& card = hit.card;
    Json object = {
        {"ref", format_reference(hit.reference)},
        {"name", spell_name(card.name)},
        {"type", card.is_folder ? "dir" : "file"},
        {"size", card.size},
        {"description", card.description},
        {"publisher", format_id(card.publisher)},
        {"fingerprint", format_fingerprint(publisher_fingerprint(hit.reference.publisher))},
        {"friend", hit.friend_name ? Json(*hit.friend_name) : Json()},
        {"own", hit.is_own},
        {"tags", hit.tags},
        {"created", hit.created.seconds},
        {"matches", list_json(hit.files, file_json)}};
    if (is_by_likeness_) {
      object["likeness_percent"] = static_cast<uint64_t>(hit.likeness * 100);
      object["looks_alike"] = hit.looks_alike;
    }
    return object;
  }

  Drive& drive_;
  const bool is_by_likeness_;
  dht::Sample sample_;
  FindRequest request_;
};

/// A line for each state of a search that runs meanwhile. A slow client misses all but the latest.
class LiveSearchBody final : public http::BodyStream {
 public:
  explicit LiveSearchBody(const RouteCall& call)
      : search_(call),
        has_left_(call.request.peer.has_left),
        thread_([this](const std::stop_token& stop) { search(stop); }) {}

  ByteView next() override {
    std::unique_lock lock(mutex_);
    while (!changed_.wait_for(lock, kBetweenLooksAtClient, [&] { return latest_ || is_over_; })) {
      if (has_left_ && has_left_()) thread_.request_stop();
    }
    line_ = latest_ ? dump(*std::exchange(latest_, std::nullopt)) + "\n" : "";
    return line_;
  }

 private:
  void search(const std::stop_token& stop) {
    try {
      offer(search_.run(stop, [this](Json so_far) { offer(std::move(so_far), false); }), true);
    } catch (const std::exception&) {
      offer({{"problem", problem_json(current_error())}}, true);
    }
  }

  void offer(Json state, bool is_last) {
    state["done"] = is_last;
    const std::scoped_lock lock(mutex_);
    latest_ = std::move(state);
    is_over_ = is_last;
    changed_.notify_one();
  }

  AskedSearch search_;
  const std::function<bool()> has_left_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::optional<Json> latest_;
  bool is_over_ = false;
  std::string line_;
  std::jthread thread_;
};

http::Response get_search(const RouteCall& call) { return reply(AskedSearch(call).run()); }

http::Response get_live_search(const RouteCall& call) {
  http::Response response{.stream = std::make_unique<LiveSearchBody>(call)};
  response.headers.add("Content-Type", "application/x-ndjson");
  return response;
}

Json publisher_json(const Publisher& publisher) {
  return {{"fingerprint", format_fingerprint(publisher.fingerprint)},
          {"friend", publisher.friend_name ? Json(*publisher.friend_name) : Json()}};
}

http::Response get_publishers(const RouteCall& call) {
  return reply({{"blocked", list_json(blocked_publishers(call.vault()), publisher_json)}});
}

template <Publisher (*change_list)(Vault&, std::string_view)>
http::Response post_publishers(const RouteCall& call) {
  const std::string who = call.in.text("publisher");
  call.drive().begin_edit();
  const Publisher publisher = change_list(call.vault(), who);
  call.drive().end_edit();
  return reply(publisher_json(publisher));
}

}  // namespace

ApiRoutes search_routes() {
  return {{"GET", "search", kSearchParameters, get_search},
          {"GET", "search/live", kSearchParameters, get_live_search},
          {"GET", "publishers", "", get_publishers},
          {"POST", "publishers/block", "publisher", post_publishers<block_publisher>},
          {"POST", "publishers/unblock", "publisher", post_publishers<unblock_publisher>}};
}

}  // namespace strew::web
