#include "http/listener.h"

#include <fmt/format.h>
#include <openssl/x509v3.h>
#include <poll.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <thread>
#include <utility>
#include <vector>

// Boost 1.74 needs <utility> to come first.
#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/ssl/context.hpp>
#include <boost/asio/ssl/stream.hpp>

#include "base/error.h"
#include "base/file.h"
#include "base/os/sockets.h"
#include "base/text.h"

namespace strew::http {
namespace {

namespace asio = boost::asio;
using asio::ip::tcp;
using boost::system::error_code;
using std::chrono::steady_clock;
using namespace std::chrono_literals;

/// After `hang_up`: in all, and for one silence.
constexpr auto kLinger = 30s;
constexpr auto kLingerSilence = 2s;

/// A blocking stream, in Asio's sense, whose calls end at a deadline.
class TimedSocket {
 public:
  using executor_type = tcp::socket::executor_type;
  using lowest_layer_type = tcp::socket::lowest_layer_type;

  explicit TimedSocket(tcp::socket socket) : socket_(std::move(socket)) {}

  executor_type get_executor() { return socket_.get_executor(); }
  lowest_layer_type& lowest_layer() { return socket_.lowest_layer(); }
  void set_deadline(Deadline deadline) { deadline_ = deadline; }

  template <typename Buffers>
  size_t read_some(const Buffers& buffers, error_code& error) {
    return when_ready(POLLIN, error, [&] { return socket_.read_some(buffers, error); });
  }
  template <typename Buffers>
  size_t write_some(const Buffers& buffers, error_code& error) {
    return when_ready(POLLOUT, error, [&] { return socket_.write_some(buffers, error); });
  }

 private:
  template <typename Attempt>
  size_t when_ready(int16_t events, error_code& error, const Attempt& attempt) {
    for (;;) {
      const size_t size = attempt();
      if (error != asio::error::would_block && error != asio::error::interrupted) return size;
      const auto left = ceil<std::chrono::milliseconds>(deadline_ - steady_clock::now());
      pollfd watched{socket_.native_handle(), events, 0};
      if (left <= 0ms || poll(&watched, 1, static_cast<int>(left.count())) == 0) {
        error = asio::error::timed_out;
        return 0;
      }
    }
  }

  tcp::socket socket_;
  Deadline deadline_;
};

std::string network_of(asio::ip::address address) {
  if (address.is_v6() && address.to_v6().is_v4_mapped()) {
    address = asio::ip::make_address_v4(asio::ip::v4_mapped, address.to_v6());
  }
  if (address.is_loopback()) return "loopback";
  if (address.is_v4()) return address.to_string();
  asio::ip::address_v6::bytes_type prefix = address.to_v6().to_bytes();
  std::fill(prefix.begin() + 8, prefix.end(), 0);
  return asio::ip::address_v6(prefix).to_string() + "/64";
}

class SocketChannel final : public Channel {
 public:
  /// `tls` may be null.
  SocketChannel(tcp::socket socket, std::string network, asio::ssl::context* tls)
      : descriptor_(socket.native_handle()),
        network_(std::move(network)),
        socket_(std::move(socket)) {
    if (tls != nullptr) tls_.emplace(socket_, *tls);
  }

  size_t read(MutableBytes out, Deadline deadline) override {
    return transfer(deadline, [&](auto& stream, error_code& error) {
      return stream.read_some(asio::buffer(out.data(), out.size()), error);
    });
  }

  size_t write(std::span<const ByteView> pieces, Deadline deadline) override {
    std::vector<asio::const_buffer> buffers;
    for (const ByteView piece : pieces) {
      if (!piece.empty()) buffers.emplace_back(piece.data(), piece.size());
    }
    return transfer(deadline, [&](auto& stream, error_code& error) {
      return stream.write_some(buffers, error);
    });
  }

  void limit_unsent(size_t bytes) override {
    os::limit_unsent_bytes(descriptor_, static_cast<int>(bytes));
  }

  void hang_up() override {
    error_code error;
    socket_.set_deadline(steady_clock::now());
    if (tls_ && shook_hands_) tls_->shutdown(error);
    ::shutdown(descriptor_, SHUT_WR);
    std::vector<char> discarded(64 * kKiB);
    const Deadline end = steady_clock::now() + kLinger;
    for (error.clear(); !error && !interrupted_ && steady_clock::now() < end;) {
      socket_.set_deadline(steady_clock::now() + kLingerSilence);
      socket_.read_some(asio::buffer(discarded), error);
    }
  }

  void interrupt() override {
    interrupted_ = true;
    ::shutdown(descriptor_, SHUT_RDWR);
  }

  Client client() const override {
    pollfd watched{descriptor_, 0, 0};
    if (poll(&watched, 1, 0) > 0) return Client::gone;
    return os::has_input_ended(descriptor_) ? Client::done_sending : Client::present;
  }

  std::string network() const override { return network_; }

 private:
  template <typename Step>
  size_t transfer(Deadline deadline, const Step& step) {
    if (interrupted_) throw ConnectionLost(false);
    socket_.set_deadline(deadline);
    error_code error;
    if (tls_ && !shook_hands_) {
      tls_->handshake(asio::ssl::stream_base::server, error);
      if (error) throw ConnectionLost(false);
      shook_hands_ = true;
    }
    const size_t size = tls_ ? step(*tls_, error) : step(socket_, error);
    if (error) throw ConnectionLost(error == asio::error::timed_out);
    return size;
  }

  const int descriptor_;
  const std::string network_;
  TimedSocket socket_;
  std::optional<asio::ssl::stream<TimedSocket&>> tls_;
  bool shook_hands_ = false;
  std::atomic<bool> interrupted_ = false;
};

asio::ssl::context load_tls(const TlsFiles& files) {
  asio::ssl::context context(asio::ssl::context::tls_server);
  SSL_CTX_set_min_proto_version(context.native_handle(), TLS1_2_VERSION);
  SSL_CTX_set_options(context.native_handle(), SSL_OP_NO_RENEGOTIATION);
  // Without this, OpenSSL would ask on the terminal for an encrypted key's password.
  context.set_password_callback([](size_t, auto) { return std::string(); });

  error_code error;
  context.use_certificate_chain(asio::buffer(read_file(files.certificate, kMiB)), error);
  if (error) {
    throw Error(Fault::invalid, quote(files.certificate.native()) + " holds no usable certificate",
                "Give a file in PEM format.");
  }
  context.use_private_key(asio::buffer(read_file(files.key, kMiB)), context.pem, error);
  if (error || SSL_CTX_check_private_key(context.native_handle()) != 1) {
    throw Error(Fault::invalid, quote(files.key.native()) + " is not the certificate's key",
                "Give its private key, unencrypted and in PEM format.");
  }
  return context;
}

/// An IPv4 address if there is one: that is where most clients look for "localhost".
tcp::endpoint resolve(asio::io_context& context, const Authority& address) {
  const uint16_t port = address.port.value_or(0);
  if (address.is_address()) return {asio::ip::make_address(address.host), port};
  const auto found = tcp::resolver(context).resolve(address.host, std::to_string(port),
                                                    tcp::resolver::numeric_service);
  for (const auto& entry : found) {
    if (entry.endpoint().address().is_v4()) return entry;
  }
  return *found.begin();
}

}  // namespace

struct Listener::State {
  /// Never run: every call blocks its own thread.
  asio::io_context context;
  tcp::acceptor acceptor{context};
  std::optional<asio::ssl::context> tls;
  Authority address;
  std::atomic<bool> closed = false;
};

Listener::Listener(const Authority& address, const std::optional<TlsFiles>& tls)
    : state_(std::make_unique<State>()) {
  if (tls) state_->tls = load_tls(*tls);
  try {
    state_->acceptor = tcp::acceptor(state_->context, resolve(state_->context, address));
  } catch (const boost::system::system_error& error) {
    throw Error(Fault::failed,
                fmt::format("cannot listen on {}: {}", address.text(), error.code().message()),
                NextStep::choose_listen_address);
  }
  // Programs that strew starts must not keep the port.
  fcntl(state_->acceptor.native_handle(), F_SETFD, FD_CLOEXEC);
  const tcp::endpoint local = state_->acceptor.local_endpoint();
  state_->address = {local.address().to_string(), local.port()};
}

Listener::~Listener() = default;

const Authority& Listener::address() const { return state_->address; }

bool Listener::certifies(const std::string& host) const {
  if (!state_->tls) return false;
  X509* const certificate = SSL_CTX_get0_certificate(state_->tls->native_handle());
  return X509_check_host(certificate, host.data(), host.size(), 0, nullptr) == 1 ||
         X509_check_ip_asc(certificate, host.c_str(), 0) == 1;
}

std::unique_ptr<Channel> Listener::accept() {
  while (!state_->closed) {
    error_code error;
    tcp::endpoint remote;
    tcp::socket socket = state_->acceptor.accept(remote, error);
    if (!error) socket.non_blocking(true, error);
    if (!error) socket.set_option(tcp::no_delay(true), error);
    if (!error) {
      fcntl(socket.native_handle(), F_SETFD, FD_CLOEXEC);
      return std::make_unique<SocketChannel>(std::move(socket), network_of(remote.address()),
                                             state_->tls ? &*state_->tls : nullptr);
    }
    // Out of descriptors, for example. That passes as connections end.
    if (!state_->closed) std::this_thread::sleep_for(50ms);
  }
  return nullptr;
}

void Listener::close() {
  state_->closed = true;
  ::shutdown(state_->acceptor.native_handle(), SHUT_RDWR);
}

}  // namespace strew::http
