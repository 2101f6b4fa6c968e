#pragma once

#include <memory>
#include <set>
#include <utility>
#include <vector>

// Boost 1.74 needs <utility> first.
#include <libtorrent/extensions.hpp>
#include <libtorrent/session_handle.hpp>

#include "overlay/dht/endpoint.h"
#include "overlay/dht/line.h"

namespace strew::dht {

class LineState;

/// Makes lines out of libtorrent's peer connections. Only the transport needs it.
///
/// A line is a pair of torrents without metadata, one for TCP and one for uTP, so libtorrent itself
/// turns away whoever does not know a line's id. All but `open` runs on the session's thread.
class LinePlugin final : public lt::plugin {
 public:
  /// Dials `addresses` or, without them, waits to be dialled. Any thread may call it.
  std::unique_ptr<Line> open(const LineId& id, std::optional<std::vector<Endpoint>> addresses,
                             Line::Notify notify);

  lt::feature_flags_t implemented_features() override { return tick_feature; }
  void added(const lt::session_handle& session) override;
  void on_tick() override;
  void abort() override;

 private:
  friend class LineState;

  void add(const std::shared_ptr<LineState>& line);
  void remove(const std::shared_ptr<LineState>& line);
  /// Lets connections in only while a line waits for one.
  void update_settings();
  /// libtorrent would otherwise dial again by itself, and wherever a peer tells it to.
  void allow_dialling(bool over_tcp, bool over_utp);

  lt::session_handle session_;
  lt::io_context* context_ = nullptr;
  std::set<std::shared_ptr<LineState>> lines_;
  bool is_prepared_ = false;
  bool is_aborted_ = false;
};

}  // namespace strew::dht
