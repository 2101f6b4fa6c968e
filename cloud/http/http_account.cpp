#include "cloud/http/http_account.h"

#include <array>

#include "cloud/names.h"

namespace strew {

Bytes HttpAccount::get(const std::string& name, uint64_t limit, const Call& call) {
  HttpReply reply = fetch(name, {.method = "GET", .limit = limit}, call);
  if (reply.status != 200 || reply.is_web_page()) throw failure(reply);
  if (reply.overlong) throw overlong_object(name, limit);
  return std::move(reply.body);
}

size_t HttpAccount::read(const std::string& name, uint64_t offset, MutableBytes out,
                         const Call& call) {
  // A server may send less than was asked for although the object goes on.
  size_t done = 0;
  while (done < out.size()) {
    const HttpRange range{offset + done, out.subspan(done)};
    const HttpReply reply = fetch(name, {.method = "GET", .range = range}, call);
    if (reply.status == 416) {
      if (range.offset == 0) return 0;
      break;
    }
    if (!reply.succeeded() || reply.is_web_page()) throw failure(reply);
    done += reply.filled;
    const std::optional<ContentRange> sent = content_range_of(reply);
    if (!sent && reply.status == 200) return done;
    if (sent && sent->total && offset + done >= *sent->total) return done;
    if (reply.filled == 0) throw failure(reply);
  }
  if (done == 0) {
    // Nothing has shown yet that the object is there, rather than a short login page.
    std::array<char, kKiB> start{};
    read(name, 0, start, call);
  }
  return done;
}

}  // namespace strew
