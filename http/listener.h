#pragma once

#include <chrono>
#include <filesystem>
#include <memory>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>

#include "base/bytes.h"
#include "http/url.h"

// Sockets and TLS.
namespace strew::http {

using Deadline = std::chrono::steady_clock::time_point;

/// The client has gone, or has let a deadline pass.
class ConnectionLost : public std::runtime_error {
 public:
  explicit ConnectionLost(bool timed_out)
      : std::runtime_error("the connection was lost"), timed_out_(timed_out) {}
  bool timed_out() const { return timed_out_; }

 private:
  bool timed_out_;
};

/// The bytes of one connection. For one thread, except `interrupt`. Its listener must outlive it.
class Channel {
 public:
  /// What the client has done with its end.
  enum class Client { present, done_sending, gone };

  virtual ~Channel() = default;

  /// Both move at least one byte and say how many, or throw ConnectionLost.
  virtual size_t read(MutableBytes out, Deadline deadline) = 0;
  virtual size_t write(std::span<const ByteView> pieces, Deadline deadline) = 0;
  /// Has `write` take only about this much more than the client's system has room for.
  virtual void limit_unsent(size_t bytes) = 0;
  /// Tells the client that nothing more comes, and discards for a while what it still sends.
  /// Closing at once would make its system drop a reply that it has not read yet.
  virtual void hang_up() = 0;
  /// Makes the present call and all later ones fail.
  virtual void interrupt() = 0;

  /// It does not wait. A client that has closed its socket looks `done_sending` until it is sent
  /// something more.
  virtual Client client() const = 0;
  /// See Peer::network.
  virtual std::string network() const = 0;
};

/// PEM files. The certificate's file may go on with its chain.
struct TlsFiles {
  std::filesystem::path certificate;
  std::filesystem::path key;
};

/// A listening socket. Any thread may call it, but only one may `accept`.
class Listener {
 public:
  /// Port 0 takes a free one. Throws Error if the address or the files cannot be used.
  Listener(const Authority& address, const std::optional<TlsFiles>& tls);
  ~Listener();
  Listener(const Listener&) = delete;
  Listener& operator=(const Listener&) = delete;

  /// The numeric address and the port that it took.
  const Authority& address() const;
  /// Whether it speaks TLS with a certificate for `host`, a name or a numeric address.
  bool certifies(const std::string& host) const;

  /// Waits for a client. Null once `close` has been called.
  std::unique_ptr<Channel> accept();
  void close();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace strew::http
