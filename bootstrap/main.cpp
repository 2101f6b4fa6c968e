#include <fmt/format.h>
#include <getopt.h>

#include <array>
#include <charconv>
#include <csignal>
#include <cstdio>
#include <optional>

#include "base/error.h"
#include "base/text.h"
#include "overlay/dht/peer.h"

namespace strew {
namespace {

constexpr const char* kUsage =
    R"(An always-on DHT node for strew. It keeps shares' entries, mailboxes and search
postings for {} days, so that friends need never be online together. It also
connects the two ends of a direct share, and relays between them if it must.

Usage: strew-bootstrap --listen HOST:PORT --state DIR [--join HOST:PORT]...

  --listen HOST:PORT  The address to answer on, over UDP and TCP. Host [::] is
                      every address that the machine has or gets, and 0.0.0.0
                      every IPv4 one. Port 0 is any free one. It is printed.
  --state DIR         Where to keep the records and the node's id. Created if
                      missing.
  --join HOST:PORT    Another node, or `mainline`. Without it, this node starts
                      a network of its own and contacts nobody first.
  --max-size SIZE     The most to keep for others (default: {}).
  --max-postings N    The most postings under one word (default: {}).
  --relay-quota SIZE  The most to relay in a day (default: {}). One
                      address may use up to half. 0 relays nothing.
  --help, --version

SIGINT or SIGTERM stops it. Users join with `strew network join HOST:PORT`.
)";

enum Flag : uint8_t {
  kListen = 1,
  kState,
  kJoin,
  kMaxSize,
  kMaxPostings,
  kRelayQuota,
  kHelp,
  kVersion
};

constexpr uint64_t kUsualRelayQuota = 10 * kGiB;

constexpr std::array<option, 9> kFlags = {
    {{"listen", required_argument, nullptr, kListen},
     {"state", required_argument, nullptr, kState},
     {"join", required_argument, nullptr, kJoin},
     {"max-size", required_argument, nullptr, kMaxSize},
     {"max-postings", required_argument, nullptr, kMaxPostings},
     {"relay-quota", required_argument, nullptr, kRelayQuota},
     {"help", no_argument, nullptr, kHelp},
     {"version", no_argument, nullptr, kVersion},
     {}}};

/// A closed log must not stop the node, so failures are ignored.
void say(std::FILE* stream, const std::string& text) {
  std::fputs(text.c_str(), stream);
  std::fflush(stream);
}

class Log final : public Reporter {
 public:
  void warn(const Message& message) override { notice("warning: " + message.text()); }
  void notice(const Message& message) override {
    say(stderr, "strew-bootstrap: " + message.text() + '\n');
  }
};

Error usage_error(const std::string& cause) {
  return {Fault::invalid, cause, "See `strew-bootstrap --help`."};
}

uint64_t parse_count(std::string_view text) {
  uint64_t count = 0;
  const auto [stop, problem] = std::from_chars(text.begin(), text.end(), count);
  if (problem != std::errc() || stop != text.end()) throw usage_error(quote(text) + " is no count");
  return count;
}

/// Empty if the arguments only asked for a text, which has been printed.
std::optional<dht::PeerOptions> parse_arguments(int count, char** words) {
  dht::PeerOptions options{.full = true, .relay_quota = kUsualRelayQuota};
  for (int flag = 0; (flag = getopt_long(count, words, ":h", kFlags.data(), nullptr)) != -1;) {
    switch (flag) {
      case kListen:
        options.listen = optarg;
        break;
      case kState:
        options.state = optarg;
        break;
      case kJoin:
        options.join.emplace_back(optarg);
        break;
      case kMaxSize:
        options.limits.bytes = parse_size(optarg);
        break;
      case kMaxPostings:
        options.limits.set_members = parse_count(optarg);
        break;
      case kRelayQuota:
        options.relay_quota = parse_size(optarg);
        break;
      case 'h':
      case kHelp:
        say(stdout, fmt::format(kUsage, dht::kRecordLifetime / std::chrono::days(1),
                                format_size(dht::StoreLimits().bytes),
                                dht::StoreLimits().set_members, format_size(kUsualRelayQuota)));
        return std::nullopt;
      case kVersion:
        say(stdout, "strew-bootstrap " STREW_VERSION "\n");
        return std::nullopt;
      case ':':
        throw usage_error(quote(words[optind - 1]) + " needs a value");
      default:
        throw usage_error("there is no option " + quote(optopt > kVersion
                                                            ? fmt::format("-{:c}", optopt)
                                                            : words[optind - 1]));
    }
  }
  if (optind < count) throw usage_error(quote(words[optind]) + " was not expected");
  if (options.listen.empty()) throw usage_error("--listen is needed");
  if (options.state.empty()) throw usage_error("--state is needed");
  if (options.limits.bytes == 0 || options.limits.set_members == 0) {
    throw usage_error("with a limit of 0 the node would keep nothing");
  }
  return options;
}

void serve(dht::PeerOptions options) {
  // Blocked before any thread starts, so that only `sigwait` sees them.
  sigset_t endings;
  sigemptyset(&endings);
  for (const int number : {SIGINT, SIGTERM}) sigaddset(&endings, number);
  pthread_sigmask(SIG_BLOCK, &endings, nullptr);
  for (const int number : {SIGPIPE, SIGXFSZ}) std::signal(number, SIG_IGN);

  Log log;
  options.reporter = &log;
  const dht::Peer peer(options);
  say(stdout, "Listening on " + peer.address() + '\n');
  int number = 0;
  sigwait(&endings, &number);
}

}  // namespace
}  // namespace strew

int main(int argc, char** argv) {
  try {
    if (const auto options = strew::parse_arguments(argc, argv)) strew::serve(*options);
    return 0;
  } catch (const std::exception&) {
    const strew::Error error = strew::current_error();
    strew::Log().notice(error);
    return error.fault() == strew::Fault::invalid ? 2 : 1;
  }
}
