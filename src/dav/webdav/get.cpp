#include <fmt/core.h>

#include <deque>
#include <memory>
#include <utility>

#include "base/text.h"
#include "crypto/key.h"
#include "dav/http/conditions.h"
#include "dav/http/syntax.h"
#include "dav/webdav/if_header.h"
#include "dav/webdav/media_type.h"
#include "dav/webdav/methods.h"

namespace strew::dav {
namespace {

/// Ranges of a file, each after some text of its own.
class FileBody final : public BodyStream {
 public:
  FileBody(const Tree& tree, Resource file) : tree_(tree), file_(std::move(file)) {}

  void add(std::string text, ByteRange range) {
    length_ += text.size() + range.length;
    parts_.push_back({std::move(text), range});
  }
  uint64_t length() const { return length_; }

  ByteView next() override {
    lent_ = {};
    try {
      for (;;) {
        // The piece is fetched before its text is given out, so that a failure comes first.
        if (piece_.size() == 0 && reader_) piece_ = reader_();
        if (!text_.empty()) {
          lent_ = Buffer::copy_of(std::exchange(text_, {}));
        } else {
          lent_ = std::exchange(piece_, {});
        }
        if (lent_.size() > 0 || !start_part()) return lent_.view();
      }
    } catch (const Error&) {
      rethrow_as_outage();
    }
  }

 private:
  struct Part {
    std::string text;
    ByteRange range;
  };

  bool start_part() {
    reader_ = nullptr;
    if (parts_.empty()) return false;
    const auto [offset, length] = parts_.front().range;
    text_ = std::move(parts_.front().text);
    parts_.pop_front();
    if (file_.version.type == EntryType::symlink) {
      text_ += file_.version.target.substr(offset, length);
    } else if (length > 0) {
      reader_ = tree_.read(file_, offset, length);
    }
    return true;
  }

  const Tree& tree_;
  const Resource file_;
  std::deque<Part> parts_;
  uint64_t length_ = 0;
  std::string text_;
  Tree::Reader reader_;
  Buffer piece_;
  Buffer lent_;
};

std::string content_range(ByteRange range, uint64_t size) {
  return fmt::format("bytes {}-{}/{}", range.offset, range.end() - 1, size);
}

void add_content(Response& response, const Tree& tree, const Resource& file,
                 const std::vector<ByteRange>& ranges) {
  const uint64_t size = file.version.size;
  std::string type(media_type_of(file.name).name);
  auto body = std::make_unique<FileBody>(tree, file);
  if (ranges.empty()) {
    body->add("", {0, size});
  } else if (ranges.size() == 1) {
    response.headers.add("Content-Range", content_range(ranges[0], size));
    body->add("", ranges[0]);
  } else {
    const std::string boundary = to_hex(random_bytes(16));
    for (const ByteRange& range : ranges) {
      body->add(fmt::format("\r\n--{}\r\nContent-Type: {}\r\nContent-Range: {}\r\n\r\n", boundary,
                            type, content_range(range, size)),
                range);
    }
    body->add(fmt::format("\r\n--{}--\r\n", boundary), {});
    type = "multipart/byteranges; boundary=" + boundary;
  }
  response.status = ranges.empty() ? 200 : 206;
  response.headers.add("Content-Type", type);
  response.length = body->length();
  response.stream = std::move(body);
}

/// A stored page must never run with the server's origin and the user's login. It is offered as a
/// download, and a browser that shows it anyway gives it no script and no origin.
void add_browser_guards(Response& response, const Resource& file) {
  response.headers.add("Content-Security-Policy",
                       "sandbox; default-src 'none'; img-src 'self'; media-src 'self'");
  if (!media_type_of(file.name).is_passive) {
    response.headers.add("Content-Disposition",
                         "attachment; filename*=UTF-8''" + percent_encode(printable(file.name)));
  }
}

void add_folder_page(Response& response, const Place& place, const std::vector<Resource>& members) {
  std::string title = "/";
  for (const Bytes& name : place.names) title += displayable_markup(name) + "/";
  std::string& page = response.text;
  page = fmt::format(
      "<!DOCTYPE html>\n<html lang=\"en\"><meta charset=\"utf-8\">"
      "<meta name=\"viewport\" content=\"width=device-width\">"
      "<title>strew {0}</title>\n<h1>{0}</h1>\n<ul>\n",
      title);
  if (!place.names.empty()) {
    page += fmt::format("<li><a href=\"{}\">../</a>\n", place.parent().href(true));
  }
  const std::string base = place.href(true);
  for (const Resource& member : members) {
    page +=
        fmt::format("<li><a href=\"{0}{1}{2}\">{3}{2}</a> {4}\n", base, percent_encode(member.name),
                    member.is_folder() ? "/" : "", displayable_markup(member.name),
                    member.is_folder() ? "" : format_size(member.version.size));
  }
  page += "</ul>\n<p>To use this folder as a drive, give its address to a WebDAV client.\n";
  response.headers.add("Content-Type", "text/html; charset=utf-8");
  response.headers.add("Content-Security-Policy", "default-src 'none'; frame-ancestors 'none'");
}

}  // namespace

Response handle_get(Drive& drive, const Request& request) {
  const Place place = Place::of(request);
  const Resource resource = drive.tree.get(place);
  const Validators validators = resource.validators();
  IfHeader(request).check(drive.tree, drive.locks);
  const bool modified = check_conditions(request, validators);

  Response response;
  response.headers.add("Cache-Control", "private, no-cache");
  if (resource.is_folder()) {
    // A folder's time does not follow its members, so its page is never called unmodified.
    add_folder_page(response, place, drive.tree.list(resource));
    return response;
  }
  response.headers.add("ETag", validators.etag);
  response.headers.add("Last-Modified", format_http_date(validators.modified));
  response.headers.add("Accept-Ranges", "bytes");
  add_browser_guards(response, resource);
  if (modified) {
    add_content(response, drive.tree, resource,
                requested_ranges(request, validators, resource.version.size));
  } else {
    response.status = 304;
  }
  return response;
}

}  // namespace strew::dav
