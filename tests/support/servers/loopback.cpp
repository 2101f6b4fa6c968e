#include "support/servers/loopback.h"

#include <netinet/in.h>
#include <sys/socket.h>

#include <cerrno>

#include "base/error.h"

namespace strew::test {
namespace {

File tcp_socket() {
  const int descriptor = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
  if (descriptor < 0) throw system_error(errno, "create", "a socket");
  return {descriptor, "a socket"};
}

sockaddr_in loopback(uint16_t port) {
  return {.sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
}

sockaddr* as_generic(sockaddr_in& address) { return reinterpret_cast<sockaddr*>(&address); }

}  // namespace

ReservedPort::ReservedPort() : socket_(tcp_socket()) {
  sockaddr_in address = loopback(0);
  socklen_t size = sizeof address;
  const int on = 1;
  if (bind(socket_.descriptor(), as_generic(address), size) != 0 ||
      getsockname(socket_.descriptor(), as_generic(address), &size) != 0 ||
      setsockopt(socket_.descriptor(), SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) != 0) {
    throw system_error(errno, "bind", "a socket");
  }
  number_ = ntohs(address.sin_port);
}

std::optional<File> connect_to_loopback(uint16_t port) {
  File connection = tcp_socket();
  sockaddr_in address = loopback(port);
  if (connect(connection.descriptor(), as_generic(address), sizeof address) != 0) {
    return std::nullopt;
  }
  return connection;
}

}  // namespace strew::test
