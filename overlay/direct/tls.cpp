#include "overlay/direct/tls.h"

#include <openssl/err.h>
#include <openssl/ssl.h>

#include <array>

#include "base/error.h"

namespace strew::direct {
namespace {

constexpr std::string_view kKeyIdentity = "strew 1";
constexpr const char* kCipherName = "TLS_AES_128_GCM_SHA256";
constexpr std::array<uint8_t, 2> kCipherCode = {0x13, 0x01};

void require_tls(bool succeeded) {
  if (succeeded) return;
  throw Error(Fault::failed, "OpenSSL cannot do TLS 1.3 with X25519 and AES-GCM",
              "Check its installation and its configuration file.");
}

/// OpenSSL takes a pre-shared key as a session to resume.
int make_session(SSL* ssl, SSL_SESSION** session) {
  const ByteView key = static_cast<const Key*>(SSL_get_app_data(ssl))->view();
  const SSL_CIPHER* cipher = SSL_CIPHER_find(ssl, kCipherCode.data());
  *session = SSL_SESSION_new();
  if (*session != nullptr && cipher != nullptr &&
      SSL_SESSION_set1_master_key(*session, as_u8(key.data()), key.size()) == 1 &&
      SSL_SESSION_set_cipher(*session, cipher) == 1 &&
      SSL_SESSION_set_protocol_version(*session, TLS1_3_VERSION) == 1) {
    return 1;
  }
  SSL_SESSION_free(*session);
  *session = nullptr;
  return 0;
}

int offer_key(SSL* ssl, const EVP_MD* /*hash*/, const unsigned char** identity, size_t* size,
              SSL_SESSION** session) {
  *identity = as_u8(kKeyIdentity.data());
  *size = kKeyIdentity.size();
  return make_session(ssl, session);
}

int find_key(SSL* ssl, const unsigned char* /*identity*/, size_t /*size*/, SSL_SESSION** session) {
  return make_session(ssl, session);
}

/// It has no certificate and trusts none, so only the key can complete a handshake.
SSL_CTX* make_context() {
  require_tls(OPENSSL_init_ssl(OPENSSL_INIT_NO_ATEXIT, nullptr) == 1);
  SSL_CTX* context = SSL_CTX_new(TLS_method());
  require_tls(context != nullptr && SSL_CTX_set_min_proto_version(context, TLS1_3_VERSION) == 1 &&
              SSL_CTX_set_max_proto_version(context, TLS1_3_VERSION) == 1 &&
              SSL_CTX_set_ciphersuites(context, kCipherName) == 1 &&
              SSL_CTX_set1_groups_list(context, "X25519") == 1 &&
              SSL_CTX_set_num_tickets(context, 0) == 1);
  SSL_CTX_clear_options(context, SSL_OP_ALLOW_NO_DHE_KEX | SSL_OP_ENABLE_MIDDLEBOX_COMPAT);
  SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
  SSL_CTX_set_psk_use_session_callback(context, offer_key);
  SSL_CTX_set_psk_find_session_callback(context, find_key);
  return context;
}

}  // namespace

struct Tls::Parts {
  /// For a call that has returned `result` and moved no bytes.
  void require_patience(int result) const {
    const bool wants_more = SSL_get_error(ssl.get(), result) == SSL_ERROR_WANT_READ;
    ERR_clear_error();
    if (!wants_more) fail();
  }

  [[noreturn]] void fail() const {
    if (is_established) throw Error(Fault::unreachable, "the connection was damaged on its way");
    throw Error(Fault::denied, "the other end is not who it claims to be");
  }

  Key key;
  std::unique_ptr<SSL, decltype(&SSL_free)> ssl{nullptr, &SSL_free};
  bool is_established = false;
};

Tls::Tls(Side side, const Key& key) : parts_(std::make_unique<Parts>()) {
  static SSL_CTX* const context = make_context();
  parts_->key = key;
  parts_->ssl.reset(SSL_new(context));
  SSL* ssl = parts_->ssl.get();
  require_tls(ssl != nullptr && SSL_set_app_data(ssl, &parts_->key) == 1);
  SSL_set_bio(ssl, BIO_new(BIO_s_mem()), BIO_new(BIO_s_mem()));
  require_tls(SSL_get_rbio(ssl) != nullptr && SSL_get_wbio(ssl) != nullptr);
  if (side == Side::caller) SSL_set_verify(ssl, SSL_VERIFY_PEER, nullptr);
  side == Side::caller ? SSL_set_connect_state(ssl) : SSL_set_accept_state(ssl);
}

Tls::~Tls() = default;

bool Tls::is_established() const { return parts_->is_established; }

void Tls::read(ByteView received, Bytes& plain) {
  SSL* ssl = parts_->ssl.get();
  ERR_clear_error();
  size_t size = 0;
  if (!received.empty()) {
    require_tls(BIO_write_ex(SSL_get_rbio(ssl), received.data(), received.size(), &size) == 1);
  }
  if (!parts_->is_established) {
    if (const int result = SSL_do_handshake(ssl); result != 1) {
      return parts_->require_patience(result);
    }
    if (SSL_session_reused(ssl) != 1) parts_->fail();
    parts_->is_established = true;
  }
  std::array<char, SSL3_RT_MAX_PLAIN_LENGTH> record;
  while (SSL_read_ex(ssl, record.data(), record.size(), &size) == 1)
    plain.append(record.data(), size);
  parts_->require_patience(0);
}

void Tls::write(ByteView plain) {
  size_t size = 0;
  if (SSL_write_ex(parts_->ssl.get(), plain.data(), plain.size(), &size) == 1) return;
  ERR_clear_error();
  parts_->fail();
}

Bytes Tls::take_output() {
  BIO* output = SSL_get_wbio(parts_->ssl.get());
  Bytes bytes(BIO_ctrl_pending(output), '\0');
  size_t size = 0;
  if (!bytes.empty()) require_tls(BIO_read_ex(output, bytes.data(), bytes.size(), &size) == 1);
  return bytes;
}

}  // namespace strew::direct
