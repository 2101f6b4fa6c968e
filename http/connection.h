#pragma once

#include <functional>
#include <memory>
#include <mutex>
#include <optional>

#include "base/clock.h"
#include "http/limits.h"
#include "http/listener.h"
#include "http/message.h"
#include "http/request_reader.h"

namespace strew::http {

/// What all connections of a server have in common.
struct Service {
  Handler handler;
  /// Told of each failure that is the server's own. Called on many threads at once.
  std::function<void(const std::string&)> on_failure;
  HttpLimits limits;
  Clock& clock;
  /// For the next steps in replies and in `on_failure`.
  Wording wording;
  /// See ServerOptions.
  Headers fields;
};

/// One client's requests and their replies. One thread runs it; any may call the rest.
class Connection {
 public:
  /// `service` must outlive it.
  Connection(std::unique_ptr<Channel> channel, const Service& service);

  /// Answers requests until either side is done. Throws nothing.
  void run();

  const std::string& network() const { return peer_.network; }
  /// Empty while a request is being answered.
  std::optional<Deadline> idle_since() const;
  /// Ends the connection as soon as it is idle.
  void retire();
  /// Ends it now. A handler that runs finds its body or its reply cut.
  void cut();

 private:
  /// Returns whether the connection can take another request.
  bool serve_request();
  /// See Peer::has_left.
  bool has_client_left();
  /// Inside a catch block. Rethrows what cannot be answered.
  HttpError explain_failure() const;
  bool send(Response response, ByteView first_piece, bool with_body);
  void write(std::initializer_list<ByteView> pieces);
  /// Returns false if the connection has been retired.
  bool set_idle(bool idle);

  const std::unique_ptr<Channel> channel_;
  const Service& service_;
  RequestReader reader_;
  Pace pace_;
  Peer peer_;
  /// During the present request: the client when it was first looked at, and whether it has left.
  std::optional<Channel::Client> client_at_first_;
  bool client_left_ = false;

  mutable std::mutex mutex_;
  std::optional<Deadline> idle_since_;
  bool retired_ = false;
};

}  // namespace strew::http
