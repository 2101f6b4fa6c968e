#include "cloud/browser_probe.h"

#include <arpa/inet.h>
#include <fmt/format.h>

#include "base/text.h"
#include "cloud/address/read_address.h"
#include "cloud/address/url_text.h"
#include "cloud/http/content_type.h"
#include "cloud/names.h"
#include "cloud/s3/s3_bucket.h"
#include "cloud/shared_folder.h"
#include "cloud/test_object.h"

namespace strew {
namespace {

constexpr size_t kBrowserRangeStart = 300;
constexpr size_t kLongestShownHeader = 100;
constexpr const char* kAnyoneMayRead =
    "Give it a read address that anyone can open: read=auto on S3, or that of a web server.";

Error unfit(const std::string& cause, const char* advice) {
  return {Fault::conflict, cause, advice};
}

/// Asks for the objects of one shared folder with no login, and follows no redirect.
class Browser {
 public:
  Browser(const AccountSpec& spec, Clock& clock, Call call)
      : read_(read_address_of(parse_address(spec.url))),
        http_(read_.place, std::nullopt, clock, {}),
        call_(std::move(call)) {}

  const ReadAddress& address() const { return read_; }

  HttpReply get(const std::string& name, HttpRequest request) {
    request.method = "GET";
    request.target = percent_encode_path(read_.place.path) + '/' + name +
                     (read_.query.empty() ? "" : '?' + read_.query);
    HttpReply reply = http_.send(request, call_);
    if (reply.status == 404 || reply.status == 410 || s3_only_denies(reply))
      throw missing_object(name);
    if (reply.status == 401) throw unfit("its server asks for a login", kAnyoneMayRead);
    if (reply.status / 100 == 3) {
      throw unfit("its server redirects to another address", "Give that address as its read=.");
    }
    if (!reply.succeeded()) throw http_.failure(reply);
    return reply;
  }

  /// Throws unless the server sends just the range.
  HttpReply get_range(const TestObject& object, const std::string& origin) {
    Bytes part(object.bytes.size() - kBrowserRangeStart, '\0');
    HttpRequest request{.range = HttpRange{kBrowserRangeStart, part}};
    if (!origin.empty()) request.headers["Origin"] = origin;
    HttpReply reply = get(object.name, std::move(request));
    if (reply.status == 206 && part == object.bytes.substr(kBrowserRangeStart)) return reply;
    throw unfit("its server does not send a part of a file", "Have it answer Range requests.");
  }

  Bytes get_to_run(const std::string& name, uint64_t limit) {
    HttpReply reply = get(name, {.limit = limit});
    check_type(reply, name);
    check_policy(reply);
    if (reply.overlong) throw overlong_object(name, limit);
    return std::move(reply.body);
  }

 private:
  static void check_type(const HttpReply& reply, std::string_view name) {
    const bool is_page = name.ends_with(kPageEnding);
    if (is_page && ascii_lower(reply.header("content-disposition")).starts_with("attachment")) {
      throw unfit("its server sends a page as an attachment, which a browser only saves",
                  "Have it send no Content-Disposition for files that end in .html.");
    }
    const std::string header = ascii_lower(reply.header("content-type"));
    const std::string_view type = trimmed(std::string_view(header).substr(0, header.find(';')));
    if (is_page ? type == "text/html"
                : type == "text/javascript" || type == "application/javascript" ||
                      type == "application/x-javascript") {
      return;
    }
    throw unfit(
        fmt::format("its server sends a {} with the media type {}", is_page ? "page" : "script",
                    quote(type.substr(0, kLongestShownHeader))),
        "Have it send .html files as text/html, and .js files as text/javascript.");
  }

  /// The viewer has a policy of its own, and a second one could only take something from it.
  static void check_policy(const HttpReply& reply) {
    std::string policy = ascii_lower(reply.header("content-security-policy"));
    std::ranges::replace(policy, ',', ';');
    for (std::string_view directive : split(policy, ';')) {
      directive = trimmed(directive);
      directive = directive.substr(0, directive.find_first_of(" \t"));
      if (directive != "sandbox" && directive.find("-src") == std::string_view::npos) continue;
      throw unfit(
          fmt::format("its server restricts pages with a Content-Security-Policy that has {}",
                      quote(directive.substr(0, kLongestShownHeader))),
          "Have it send none for the shared folder.");
    }
  }

  const ReadAddress read_;
  HttpClient http_;
  const Call call_;
};

/// The verdict that `step` comes to. What it throws for any other reason passes.
std::optional<Error> verdict_of(const std::function<void()>& step) {
  try {
    step();
    return std::nullopt;
  } catch (const Error& error) {
    if (error.fault() == Fault::conflict) return error;
    if (error.fault() != Fault::missing && error.fault() != Fault::corrupt) throw;
    return unfit("its server does not send what is in its shared/ folder as it is",
                 "Have it send every file there unchanged, also those that end in .html and .js.");
  }
}

void try_page(Browser& browser, Account& shared, const Call& call) {
  if (!is_secure_origin(browser.address().place)) {
    throw unfit("its read address is plain http, where browsers let no page decrypt",
                "Give it an https address.");
  }
  if (!browser.address().query.empty()) {
    throw unfit("its read address has a query, which the page could not pass on to its worker",
                kAnyoneMayRead);
  }
  for (const std::string_view ending : {kPageEnding, kScriptEnding}) {
    const TestObject file(shared, std::nullopt, call, ending);
    file.store();
    if (browser.get_to_run(file.name, TestObject::kSize) != file.bytes)
      throw Error(Fault::corrupt, "other bytes came back");
  }
}

}  // namespace

bool is_secure_origin(const Address& place) {
  in_addr number{};
  return place.tls || place.host == "localhost" || place.host.ends_with(".localhost") ||
         place.host == "::1" ||
         (place.host.starts_with("127.") && inet_pton(AF_INET, place.host.c_str(), &number) == 1);
}

std::optional<Error> why_browsers_cannot_read(const AccountSpec& spec) {
  const Address account = parse_address(spec.url);
  if (account.read.empty())
    return Error(Fault::conflict, "it has no read access", NextStep::add_read_access);
  const Address read = parse_read_address(account.read).place;
  if (read.kind == AccountKind::folder) {
    return unfit("it is read from a synced folder, which a browser cannot reach", kAnyoneMayRead);
  }
  if ((read.path + '/').find("/public.php/") != std::string::npos) {
    return unfit(
        "it is a link of Nextcloud or ownCloud, which send a page as an attachment and let "
        "no other site's page read",
        "Use an account on S3 or on a web server.");
  }
  if (!read.user.empty())
    return unfit("its read address needs a login, which no page can use", kAnyoneMayRead);
  if (!account.wrapping.is_plain()) {
    return unfit("it keeps objects in a carrier or in parts, which the viewer cannot read",
                 "Use an account without accepts=, cover= and max-object=.");
  }
  return std::nullopt;
}

BrowserTrial try_as_browser(const AccountSpec& spec, const std::set<std::string>& origins,
                            Clock& clock, const Call& call) {
  if (const std::optional<Error> why = why_browsers_cannot_read(spec)) return {why, why};
  const std::shared_ptr<Account> shared = open_shared_folder(spec, clock);
  shared->create(call);
  const TestObject object(*shared, std::nullopt, call);
  object.store();
  Browser browser(spec, clock, call);
  const Address& place = browser.address().place;
  BrowserTrial trial;
  trial.why_no_reading = verdict_of([&] {
    browser.get_range(object, {});
    for (const std::string& origin : origins) {
      if (!place.tls && origin.starts_with("https:")) continue;
      const std::string allowed =
          origin == origin_of(place)
              ? origin
              : browser.get_range(object, origin).header("access-control-allow-origin");
      if (allowed == origin || allowed == "*") trial.origins.insert(origin);
    }
  });
  if (trial.why_no_reading) return {trial.why_no_reading, trial.why_no_reading};
  trial.why_no_page = verdict_of([&] { try_page(browser, *shared, call); });
  return trial;
}

Bytes fetch_as_browser(const AccountSpec& spec, const std::string& name, uint64_t limit,
                       Clock& clock, const Call& call) {
  return Browser(spec, clock, call).get_to_run(name, limit);
}

}  // namespace strew
