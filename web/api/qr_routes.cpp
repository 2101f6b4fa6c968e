#include <fmt/format.h>

#include <qrcodegen.hpp>

#include "web/api/route.h"

// QR codes, of any text.
namespace strew::web {
namespace {

/// What the largest code holds with the least error correction.
constexpr size_t kMostQrBytes = 2953;

// It is a POST because the text may be a secret, which no address should hold.
http::Response post_qr(const RouteCall& call) {
  const std::string text = call.in.text("text");
  if (text.size() > kMostQrBytes) {
    throw Error(Fault::invalid, fmt::format("a QR code holds at most {} bytes", kMostQrBytes),
                "Copy the text instead.");
  }
  using qrcodegen::QrCode;
  const QrCode code = QrCode::encodeBinary({text.begin(), text.end()}, QrCode::Ecc::LOW);
  Json rows = Json::array();
  for (int y = 0; y < code.getSize(); ++y) {
    std::string row;
    for (int x = 0; x < code.getSize(); ++x) row += code.getModule(x, y) ? '1' : '0';
    rows.push_back(std::move(row));
  }
  return reply({{"rows", rows}});
}

}  // namespace

ApiRoutes qr_routes() { return {{"POST", "qr", "text", post_qr, Needs::login}}; }

}  // namespace strew::web
