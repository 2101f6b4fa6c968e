#include "overlay/dht/line_plugin.h"

#include <algorithm>
#include <atomic>
#include <mutex>

#include <boost/asio/post.hpp>
#include <boost/asio/steady_timer.hpp>
#include <libtorrent/add_torrent_params.hpp>
#include <libtorrent/bdecode.hpp>
#include <libtorrent/peer_connection_handle.hpp>
#include <libtorrent/settings_pack.hpp>
#include <libtorrent/torrent_handle.hpp>

#include "overlay/dht/line_flow.h"
#include "overlay/dht/wire.h"

namespace strew::dht {
namespace {

using namespace std::chrono_literals;
using Connection = lt::peer_connection_handle;

constexpr auto kTimeToOpen = 10s;
constexpr auto kLongestSilence = 30s;
constexpr auto kTimeToClose = 3s;
/// uTP costs far more work, so TCP may be this much later, and half the time that uTP took.
constexpr auto kPatienceWithTcp = 50ms;
/// Half of them are kept for dialling, so that a flood of connections leaves a way out.
constexpr int kMostConnections = 512;
constexpr int kMostConnectionsOfTorrent = 16;

bool is_alive(const Connection& connection) {
  return connection.native_handle() != nullptr && !connection.is_disconnecting();
}

void disconnect(Connection connection) {
  if (is_alive(connection)) {
    connection.disconnect(boost::asio::error::connection_aborted, lt::operation_t::bittorrent);
  }
}

}  // namespace

/// One end of a line. The methods for its owner take the lock, and the rest run on the session's
/// thread.
class LineState : public std::enable_shared_from_this<LineState> {
 public:
  LineState(LinePlugin& plugin, const LineId& id, std::optional<std::vector<Endpoint>> addresses,
            Line::Notify notify)
      : plugin_(plugin), id_(id), addresses_(std::move(addresses)), notify_(std::move(notify)) {}

  bool has_opened() const { return has_opened_; }
  bool is_over_tcp() const { return is_over_tcp_; }
  bool awaits_connection() const { return !addresses_ && !has_opened_; }

  bool is_closing() {
    const std::scoped_lock lock(mutex_);
    return flow_.is_closing();
  }

  std::optional<Ending> ending() {
    const std::scoped_lock lock(mutex_);
    return has_ended_ ? std::optional(flow_.ending().value_or(Ending::closed)) : std::nullopt;
  }

  size_t room() {
    const std::scoped_lock lock(mutex_);
    return flow_.room();
  }

  void send(ByteView bytes) {
    const std::scoped_lock lock(mutex_);
    if (!flow_.queue(bytes)) is_overrun_ = true;
    flush_soon();
  }

  Bytes take(size_t most) {
    const std::scoped_lock lock(mutex_);
    Bytes taken = flow_.take(most);
    if (!taken.empty()) flush_soon();
    return taken;
  }

  void close(Ending why) {
    const std::scoped_lock lock(mutex_);
    if (flow_.is_closing()) return;
    flow_.close(why);
    closed_at_ = real_time();
    if (!has_ended_) post([](LineState& self) { self.plugin_.update_settings(); });
    flush_soon();
  }

  void start();

  /// The connection has passed BitTorrent's handshakes.
  void on_ready(const Connection& connection, bool over_tcp) {
    if (has_opened_ || has_ended_) return disconnect(connection);
    if (!addresses_) return;
    auto timer = std::make_shared<boost::asio::steady_timer>(*plugin_.context_);
    timer->expires_after(over_tcp ? 0s : kPatienceWithTcp + (real_time() - heard_at_) / 2);
    timer->async_wait(
        [self = shared_from_this(), timer, connection, over_tcp](const lt::error_code&) {
          if (self->choose(connection, over_tcp)) self->flush();
        });
  }

  void on_message(const Connection& connection, bool over_tcp, ByteView message) {
    if (!is_chosen(connection)) {
      if (addresses_ || !LineFlow::is_choice(message) || !choose(connection, over_tcp)) {
        disconnect(connection);
      }
      return;
    }
    heard_at_ = real_time();
    const std::scoped_lock lock(mutex_);
    if (!flow_.receive(message)) is_overrun_ = true;
    has_news_ = true;
    flush_soon();
  }

  void on_disconnect(const Connection& connection) {
    if (is_chosen(connection)) post([](LineState& self) { self.end(); });
  }

  void on_tick() {
    std::unique_lock lock(mutex_);
    const bool is_overdue = flow_.is_closing() && real_time() > closed_at_ + kTimeToClose;
    lock.unlock();
    if (is_overdue || real_time() > heard_at_ + (has_opened_ ? kLongestSilence : kTimeToOpen)) {
      return end();
    }
    flush();
  }

  void end() {
    if (has_ended_.exchange(true)) return;
    for (const Connection& connection : std::exchange(connections_, {})) disconnect(connection);
    for (const lt::torrent_handle& torrent : std::exchange(torrents_, {})) {
      if (!plugin_.is_aborted_) plugin_.session_.remove_torrent(torrent);
    }
    plugin_.remove(shared_from_this());
    notify_();
  }

  void add_connection(const Connection& connection) {
    std::erase_if(connections_, [](const Connection& each) { return !is_alive(each); });
    connections_.push_back(connection);
  }

 private:
  bool is_chosen(const Connection& connection) const { return chosen_ && *chosen_ == connection; }

  void post(void (*work)(LineState&)) {
    boost::asio::post(*plugin_.context_, [self = shared_from_this(), work] { work(*self); });
  }

  /// Under the lock. Nothing is done inside libtorrent's own calls, and one flush serves many.
  void flush_soon() {
    if (has_ended_ || std::exchange(is_flush_due_, true)) return;
    post([](LineState& self) { self.flush(); });
  }

  bool choose(const Connection& connection, bool over_tcp) {
    if (has_opened_ || has_ended_ || !is_alive(connection)) return false;
    chosen_ = connection;
    for (const Connection& other : std::vector(connections_)) {
      if (other != connection) disconnect(other);
    }
    if (addresses_) write(LineFlow::choice());
    heard_at_ = real_time();
    is_over_tcp_ = over_tcp;
    has_opened_ = true;
    const std::scoped_lock lock(mutex_);
    has_news_ = true;
    flush_soon();
    post([](LineState& self) { self.plugin_.update_settings(); });
    return true;
  }

  void write(ByteView bytes) {
    if (!bytes.empty()) chosen_->send_buffer(bytes.data(), static_cast<int>(bytes.size()));
  }

  /// A peer could give credit for bytes that it has never read.
  bool is_clogged() const {
    lt::peer_info info;
    chosen_->get_peer_info(info);
    return static_cast<size_t>(info.used_send_buffer) > 2 * kLineWindow;
  }

  void flush() {
    if (has_ended_) return;
    std::unique_lock lock(mutex_);
    is_flush_due_ = false;
    const bool is_over = is_overrun_ || flow_.ending() || (flow_.is_closing() && !chosen_);
    const Bytes due = chosen_ ? flow_.drain(real_time()) : Bytes();
    const bool has_news = std::exchange(has_news_, false);
    lock.unlock();
    if (is_over || (chosen_ && (!is_alive(*chosen_) || is_clogged()))) return end();
    write(due);
    if (has_news) notify_();
  }

  bool add_torrent(bool over_tcp);

  LinePlugin& plugin_;
  const LineId id_;
  const std::optional<std::vector<Endpoint>> addresses_;
  const Line::Notify notify_;
  std::atomic<bool> has_opened_ = false;
  std::atomic<bool> is_over_tcp_ = false;
  std::atomic<bool> has_ended_ = false;

  std::mutex mutex_;
  LineFlow flow_;
  Instant closed_at_;
  bool is_overrun_ = false;
  bool is_flush_due_ = false;
  bool has_news_ = false;

  std::vector<lt::torrent_handle> torrents_;
  std::vector<Connection> connections_;
  std::optional<Connection> chosen_;
  Instant heard_at_ = real_time();
};

namespace {

class LineHandle final : public Line {
 public:
  explicit LineHandle(std::shared_ptr<LineState> state) : state_(std::move(state)) {}
  ~LineHandle() override { state_->close(Ending::closed); }

  bool has_opened() const override { return state_->has_opened(); }
  bool is_over_tcp() const override { return state_->is_over_tcp(); }
  std::optional<Ending> ending() const override { return state_->ending(); }
  size_t room() const override { return state_->room(); }
  void send(ByteView bytes) override { state_->send(bytes); }
  Bytes take(size_t most) override { return state_->take(most); }
  void close(Ending why) override { state_->close(why); }

 private:
  const std::shared_ptr<LineState> state_;
};

class ConnectionPlugin final : public lt::peer_plugin {
 public:
  ConnectionPlugin(std::shared_ptr<LineState> line, Connection connection, bool over_tcp)
      : line_(std::move(line)), connection_(std::move(connection)), over_tcp_(over_tcp) {}

  /// Takes the place of what libtorrent would say about itself and offer.
  void add_handshake(lt::entry& handshake) override {
    // libtorrent goes on using its reference to "m".
    std::erase_if(handshake.dict(), [](const auto& field) { return field.first != "m"; });
    handshake["m"].dict().clear();
    handshake["m"]["strew_line"] = lt::entry::integer_type{kLineExtension};
  }

  bool on_extension_handshake(const lt::bdecode_node& handshake) override {
    // With BEP 55 among its extensions, a peer could have packets sent to any address.
    const lt::bdecode_node offered = handshake.dict_find_dict("m");
    if (std::exchange(is_ready_, true) || !offered || offered.dict_size() != 1 ||
        offered.dict_find_int_value("strew_line") != kLineExtension) {
      return refuse();
    }
    line_->on_ready(connection_, over_tcp_);
    return true;
  }

  bool on_extended(int length, int extension, lt::span<const char> body) override {
    if (extension != kLineExtension || static_cast<size_t>(length) > kLongestLineMessage) {
      return refuse();
    }
    if (body.size() == length) {
      line_->on_message(connection_, over_tcp_, {body.data(), static_cast<size_t>(length)});
    }
    return true;
  }

  void on_disconnect(const lt::error_code& /*why*/) override { line_->on_disconnect(connection_); }

  // libtorrent would answer these, or remember them.
  bool on_interested() override { return refuse(); }
  bool on_have(lt::piece_index_t /*piece*/) override { return refuse(); }
  bool on_bitfield(const lt::bitfield& /*pieces*/) override { return refuse(); }
  bool on_allowed_fast(lt::piece_index_t /*piece*/) override { return refuse(); }
  bool on_suggest(lt::piece_index_t /*piece*/) override { return refuse(); }
  bool on_request(const lt::peer_request& /*request*/) override { return refuse(); }

 private:
  bool refuse() const {
    disconnect(connection_);
    return true;
  }

  const std::shared_ptr<LineState> line_;
  const Connection connection_;
  const bool over_tcp_;
  bool is_ready_ = false;
};

class TorrentPlugin final : public lt::torrent_plugin {
 public:
  TorrentPlugin(std::shared_ptr<LineState> line, bool over_tcp)
      : line_(std::move(line)), over_tcp_(over_tcp) {}

  std::shared_ptr<lt::peer_plugin> new_connection(const Connection& connection) override {
    line_->add_connection(connection);
    return std::make_shared<ConnectionPlugin>(line_, connection, over_tcp_);
  }

 private:
  const std::shared_ptr<LineState> line_;
  const bool over_tcp_;
};

lt::settings_pack settings_for_lines() {
  using Pack = lt::settings_pack;
  Pack settings;
  settings.set_bool(Pack::allow_multiple_connections_per_ip, true);
  settings.set_bool(Pack::close_redundant_connections, false);
  settings.set_int(Pack::in_enc_policy, Pack::pe_disabled);
  settings.set_int(Pack::out_enc_policy, Pack::pe_disabled);
  settings.set_int(Pack::mixed_mode_algorithm, Pack::prefer_tcp);
  settings.set_int(Pack::connections_limit, kMostConnections);
  settings.set_int(Pack::connections_slack, 0);
  settings.set_int(Pack::handshake_timeout, 4);
  settings.set_int(Pack::inactivity_timeout, INT_MAX);
  settings.set_int(Pack::utp_num_resends, 6);
  settings.set_int(Pack::max_peer_recv_buffer_size, 256 * kKiB);
  // The UDP socket keeps its size. A fixed one would keep TCP's window from growing.
  settings.set_int(Pack::recv_socket_buffer_size, 0);
  settings.set_int(Pack::send_not_sent_low_watermark, 256 * kKiB);
  return settings;
}

}  // namespace

void LineState::start() {
  if (has_ended_) return;
  plugin_.add(shared_from_this());
  if (plugin_.is_aborted_ || !add_torrent(true) || !add_torrent(false)) end();
}

bool LineState::add_torrent(bool over_tcp) {
  lt::add_torrent_params parameters;
  parameters.info_hashes.v1 = lt::sha1_hash((Bytes(id_.view()) + (over_tcp ? 't' : 'u')).data());
  parameters.save_path = "/";  // Nothing is ever stored.
  parameters.max_connections = kMostConnectionsOfTorrent;
  parameters.flags = lt::torrent_flags::paused | lt::torrent_flags::duplicate_is_error |
                     lt::torrent_flags::disable_dht | lt::torrent_flags::disable_lsd |
                     lt::torrent_flags::disable_pex;
  parameters.extensions.emplace_back(
      [self = shared_from_this(), over_tcp](const lt::torrent_handle&, lt::client_data_t) {
        return std::make_shared<TorrentPlugin>(self, over_tcp);
      });
  for (const Endpoint& at : addresses_.value_or(std::vector<Endpoint>())) {
    parameters.peers.emplace_back(address_of(at.ip), at.port);
  }
  lt::error_code failure;
  const lt::torrent_handle torrent = plugin_.session_.add_torrent(std::move(parameters), failure);
  if (failure) return false;
  torrents_.push_back(torrent);
  // On this thread the calls take effect at once. Resuming dials now, and not at the next tick.
  if (addresses_) plugin_.allow_dialling(over_tcp, !over_tcp);
  torrent.resume();
  if (addresses_) plugin_.allow_dialling(false, false);
  return true;
}

std::unique_ptr<Line> LinePlugin::open(const LineId& id,
                                       std::optional<std::vector<Endpoint>> addresses,
                                       Line::Notify notify) {
  auto state = std::make_shared<LineState>(*this, id, std::move(addresses), std::move(notify));
  boost::asio::post(*context_, [state] { state->start(); });
  return std::make_unique<LineHandle>(state);
}

void LinePlugin::added(const lt::session_handle& session) {
  session_ = session;
  context_ = &session_.get_context();
}

void LinePlugin::on_tick() {
  for (const std::shared_ptr<LineState>& line : lines_) {
    boost::asio::post(*context_, [line] { line->on_tick(); });
  }
}

void LinePlugin::abort() {
  is_aborted_ = true;
  for (const std::shared_ptr<LineState>& line : std::exchange(lines_, {})) line->end();
}

void LinePlugin::add(const std::shared_ptr<LineState>& line) {
  if (is_aborted_) return;
  if (!std::exchange(is_prepared_, true)) {
    session_.apply_settings(settings_for_lines());
    for (const lt::peer_class_t id :
         {lt::session_handle::global_peer_class_id, lt::session_handle::local_peer_class_id}) {
      lt::peer_class_info peers = session_.get_peer_class(id);
      peers.connection_limit_factor = 200;
      session_.set_peer_class(id, peers);
    }
  }
  lines_.insert(line);
  update_settings();
}

void LinePlugin::remove(const std::shared_ptr<LineState>& line) {
  lines_.erase(line);
  update_settings();
}

void LinePlugin::update_settings() {
  if (is_aborted_) return;
  const bool is_awaited =
      std::ranges::any_of(lines_, [](const auto& line) { return line->awaits_connection(); });
  lt::settings_pack settings;
  settings.set_bool(lt::settings_pack::enable_incoming_tcp, is_awaited);
  settings.set_bool(lt::settings_pack::enable_incoming_utp, is_awaited);
  // A session that ends waits out this time for each uTP connection that it has just closed.
  const bool is_done =
      std::ranges::all_of(lines_, [](const auto& line) { return line->is_closing(); });
  settings.set_int(lt::settings_pack::utp_min_timeout, is_done ? 50 : 500);
  // uTP notices a loss, and the session its own end, only at a tick.
  settings.set_int(lt::settings_pack::tick_interval, lines_.empty() ? 500 : 100);
  session_.apply_settings(std::move(settings));
}

void LinePlugin::allow_dialling(bool over_tcp, bool over_utp) {
  lt::settings_pack settings;
  settings.set_bool(lt::settings_pack::enable_outgoing_tcp, over_tcp);
  settings.set_bool(lt::settings_pack::enable_outgoing_utp, over_utp);
  session_.apply_settings(std::move(settings));
}

}  // namespace strew::dht
