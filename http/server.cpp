#include "http/server.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/repeat_filter.h"
#include "http/http_server.h"
#include "http/syntax.h"

namespace strew::http {

void check_exposure(const ServerOptions& options) {
  if (options.address.is_loopback() || options.tls || options.allow_plain_http) return;
  throw Error(Fault::invalid,
              fmt::format("on {}, files and the password would cross the network unencrypted",
                          options.address.text()),
              NextStep::secure_connection);
}

struct Server::State {
  State(ServerOptions given, Handler its_handler, Reporter& reporter, Clock& clock)
      : options(std::move(given)),
        handler(std::move(its_handler)),
        listener(options.address, options.tls),
        failures(clock, std::chrono::minutes(1), 10),
        http(listener, {.handler = [this](const Request& request) { return handle(request); },
                        .on_failure =
                            [this, &reporter](const std::string& text) {
                              if (failures.admit(text)) reporter.warn("a request failed: " + text);
                            },
                        .limits = options.limits,
                        .clock = clock,
                        .wording = options.wording,
                        .fields = options.fields}) {}

  Response handle(const Request& request) {
    if (request.url.authority && !answers_to(*request.url.authority)) {
      const std::string& host = request.url.authority->host;
      throw Error(Fault::denied, "this server does not answer to " + host,
                  Advice::about(NextStep::allow_host, host));
    }
    return handler(request);
  }

  /// A web page can point a name of its own at this address, and then reach the server as its own
  /// origin. Such requests carry that name.
  bool answers_to(const Authority& asked) const {
    const auto is_asked = [&](const std::string& name) { return same_word(name, asked.host); };
    return asked.is_loopback() || (asked.is_address() && !listener.address().is_loopback()) ||
           is_asked(options.address.host) || std::ranges::any_of(options.host_names, is_asked) ||
           listener.certifies(asked.host);
  }

  const ServerOptions options;
  const Handler handler;
  Listener listener;
  /// Clients retry, so during an outage failures come many times a second.
  RepeatFilter failures;
  HttpServer http;
};

Server::Server(const ServerOptions& options, Handler handler, Reporter& reporter, Clock& clock) {
  check_exposure(options);
  state_ = std::make_unique<State>(options, std::move(handler), reporter, clock);
}

Server::~Server() = default;

Authority Server::address() const {
  Authority address{state_->options.address.host, state_->listener.address().port};
  if (address.host == "0.0.0.0") address.host = "127.0.0.1";
  if (address.host == "::") address.host = "::1";
  return address;
}

std::string Server::url() const {
  return fmt::format("{}://{}/", state_->options.tls ? "https" : "http", address().text());
}

bool Server::certifies(const std::string& host) const { return state_->listener.certifies(host); }

}  // namespace strew::http
