#include "cli/progress.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/text.h"

namespace strew::cli {
namespace {

/// Long enough to even out whole packs, which arrive in steps.
constexpr ProgressMeter::Seconds kRateWindow{15};

std::string time_left(uint64_t bytes, double rate) {
  constexpr double kLongest = 1000 * 3600;
  if (bytes == 0) return "0:00";
  if (static_cast<double>(bytes) >= rate * kLongest) return "--:--";
  const auto seconds = static_cast<uint64_t>(static_cast<double>(bytes) / rate);
  if (seconds < 3600) return fmt::format("{}:{:02}", seconds / 60, seconds % 60);
  return fmt::format("{}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
}

std::string bar(double part, size_t width) {
  const auto filled = static_cast<size_t>(part * static_cast<double>(width));
  return fmt::format("[{:<{}}] ", std::string(filled, '#'), width);
}

}  // namespace

double ProgressMeter::bytes_per_second(Sample now) {
  samples_.push_back(now);
  while (now.time - samples_[1].time >= kRateWindow) samples_.pop_front();
  const double seconds = (now.time - samples_.front().time).count();
  return seconds > 0 ? static_cast<double>(now.done - samples_.front().done) / seconds : 0;
}

std::string ProgressMeter::line(Seconds elapsed, uint64_t done, uint64_t total, size_t width) {
  const double rate = bytes_per_second({elapsed, done});
  const std::string speed = format_size(static_cast<uint64_t>(rate)) + "/s";
  if (total == 0) return fmt::format("{}  {}", format_size(done), speed).substr(0, width);

  total = std::max(total, done);
  const double part = static_cast<double>(done) / static_cast<double>(total);
  const std::string figures =
      fmt::format("{:3}%  {} of {}  {}  {} left", static_cast<int>(part * 100), format_size(done),
                  format_size(total), speed, time_left(total - done, rate));
  // The bar takes what the widest figures leave, so that it keeps its length as they change.
  constexpr size_t kReserved = 64;
  if (width < kReserved + 5) return figures.substr(0, width);
  return (bar(part, std::min<size_t>(width - kReserved, 40)) + figures).substr(0, width);
}

}  // namespace strew::cli
