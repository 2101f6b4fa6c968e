#include <fmt/format.h>
#include <fmt/ranges.h>
#include <unistd.h>

#include <charconv>
#include <set>

#include "base/text.h"
#include "cli/commands.h"
#include "cli/commands/network_offer.h"
#include "cli/sharing.h"
#include "overlay/sharing/finding/finding.h"
#include "overlay/sharing/sketching.h"

namespace strew::cli {
namespace {

constexpr size_t kMostFilesShown = 5;

class SearchShares final : public Command {
 public:
  Syntax syntax() override {
    return {
        .name = "search",
        .summary = "Find public shares, by words or by likeness to a file",
        .details = R"(It looks in names, tags, descriptions and the names of a folder's files, and
ignores case and accents. HolidayPhotos2024 counts as three words too. A word's
first four letters find it. One wrong, missing, added or swapped letter is
forgiven, and two in a word of eight letters or more.

--like finds files with largely the same bytes or text, and a JPEG or PNG that
looks the same after it was scaled, converted or compressed again. It does not
recognise a cropped picture, or a sound or film that was encoded again.

Friends' hits come first, and then the best, but other publishers take turns of
three. A terminal shows hits as they come, unless --limit is given. A file that
a hit names is fetched with `strew fetch REF --only PATH`.

It ends within about 20 seconds, and exits with 3 if it was cut short.)",
        .examples = {"strew search tidal physics", "strew search --like draft.txt",
                     "strew search norway --type picture --min-size 1M",
                     "strew search --network dht.example.org:6881 tides    # needs no vault"},
        .parameters = {
            {"WORD", "What to look for", &words_},
            {"--like", "Look for what is like this local file", &like_, "FILE"},
            {"--type", "folder, file, picture, sound, video, document, archive, or .EXT; repeats",
             &types_, "TYPE"},
            {"--min-size", "Only what is at least this large", &least_size_, "SIZE"},
            {"--max-size", "Only what is at most this large", &most_size_, "SIZE"},
            {"--limit", "Show only the best N", &limit_, "N"},
            network_parameter(&networks_)}};
  }

  Exit run(Session& session) override {
    Console& console = session.console();
    if (words_.empty() != like_.has_value()) {
      throw Error(Fault::invalid, "search takes either words or --like FILE",
                  "See `strew search --help`.");
    }
    FindRequest request{.filter = {types_, least_size_, most_size_}, .most = limit()};
    request.plan = plan(console);

    Vault* vault = nullptr;
    const std::unique_ptr<Network> network = choose_network_to_search(session, networks_, vault);
    if (vault != nullptr) request.searcher = Searcher(*vault);
    // A script, and whoever wants only the best, must wait until those are known.
    if (isatty(STDOUT_FILENO) != 0 && !console.json() && !limit_) {
      request.on_found = [&](const std::vector<Found>& so_far) {
        for (const Found& hit : so_far) {
          if (!hit.is_surplus) show(console, hit);
        }
        console.flush();
      };
    }
    const Findings findings = find_shares(*network, request);
    for (const Found& hit : findings.shares) show(console, hit);
    console.flush();
    if (findings.left_out) console.warn(*findings.left_out);
    if (findings.cut_short) {
      console.warn(*findings.cut_short);
      return Exit::incomplete;
    }
    if (shown_.empty()) console.notice("nothing was found");
    return Exit::done;
  }

 private:
  dht::Plan plan(Console& console) const {
    if (!like_) return dht::plan_for_words(fmt::format("{}", fmt::join(words_, " ")));
    const dht::Sample sample = sample_of(*like_);
    if (sample.only_by_bytes) console.warn(*sample.only_by_bytes);
    return dht::plan_for_likeness(sample.sketches);
  }

  size_t limit() const {
    if (!limit_) return SIZE_MAX;
    size_t most = 0;
    const char* end = limit_->data() + limit_->size();
    if (std::from_chars(limit_->data(), end, most).ptr != end || most == 0) {
      throw Error(Fault::invalid, "--limit takes a number from 1, not " + quote(*limit_));
    }
    return most;
  }

  static uint64_t percent_alike(const Found& hit) {
    return static_cast<uint64_t>(hit.likeness * 100);
  }

  static std::string how_alike(const Found& hit) {
    const std::string percent = fmt::format("{}%", percent_alike(hit));
    return hit.looks_alike ? "looks alike, " + percent : percent + " alike";
  }

  static std::string fingerprint(const Found& hit) {
    return format_fingerprint(publisher_fingerprint(hit.reference.publisher));
  }

  JsonObject json(const Found& hit) const {
    std::vector<JsonObject> files;
    files.reserve(hit.files.size());
    for (const dht::ListedFile& file : hit.files) {
      files.push_back(JsonObject().name("path", "/" + file.path).number("size", file.size));
    }
    JsonObject object;
    object.text("ref", format_reference(hit.reference))
        .name("name", hit.card.name)
        .text("type", hit.card.is_folder ? "dir" : "file")
        .number("size", hit.card.size)
        .text("publisher", format_id(hit.card.publisher))
        .text("description", hit.card.description)
        .text("fingerprint", fingerprint(hit))
        .text_or_null("friend", hit.friend_name)
        .texts("tags", hit.tags)
        .time("created", hit.created)
        .list("matches", files);
    return like_ ? object.number("likeness_percent", percent_alike(hit))
                       .flag("looks_alike", hit.looks_alike)
                 : object.number("words", hit.words_matched).number("typos", hit.distance);
  }

  /// Unless it was shown before.
  void show(Console& console, const Found& hit) {
    const std::string reference = format_reference(hit.reference);
    if (!shown_.insert(reference).second) return;
    console.print(json(hit));

    const Card& card = hit.card;
    console.print(fmt::format("{}  {}{}", shown_name(card.name, card.is_folder),
                              format_size(card.size), like_ ? "  " + how_alike(hit) : ""));
    // Without quotes it could pass for one of the lines below.
    if (!card.description.empty()) console.print("    " + quote(card.description));
    if (!hit.tags.empty()) {
      console.print("    tags: " + printable(fmt::format("{}", fmt::join(hit.tags, ", "))));
    }
    for (size_t i = 0; i < std::min(hit.files.size(), kMostFilesShown); ++i) {
      console.print(fmt::format("    in it: /{}  {}", printable(hit.files[i].path),
                                format_size(hit.files[i].size)));
    }
    if (hit.files.size() > kMostFilesShown) console.print("    in it: and more");
    const std::string by = hit.is_own        ? "you"
                           : hit.friend_name ? "your friend " + quote(*hit.friend_name)
                                             : fingerprint(hit);
    const std::string time = format_utc(hit.created);
    console.print(
        fmt::format("    by {}, {}\n    {}", by, time.substr(0, time.find('T')), reference));
  }

  std::vector<std::string> words_;
  std::vector<std::string> networks_;
  std::vector<std::string> types_;
  std::optional<std::string> like_;
  std::optional<std::string> least_size_;
  std::optional<std::string> most_size_;
  std::optional<std::string> limit_;
  std::set<std::string> shown_;
};

}  // namespace

std::unique_ptr<Command> search_command() { return std::make_unique<SearchShares>(); }

}  // namespace strew::cli
