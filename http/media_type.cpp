#include "http/media_type.h"

#include <string>
#include <unordered_map>

#include "http/syntax.h"

namespace strew::http {

MediaType media_type_of(ByteView file_name) {
  static const std::unordered_map<std::string_view, MediaType> kTypes = {
      {"txt", {"text/plain; charset=utf-8", true}},
      {"log", {"text/plain; charset=utf-8", true}},
      {"md", {"text/markdown; charset=utf-8", true}},
      {"avif", {"image/avif", true}},
      {"bmp", {"image/bmp", true}},
      {"gif", {"image/gif", true}},
      {"heic", {"image/heic", true}},
      {"jpeg", {"image/jpeg", true}},
      {"jpg", {"image/jpeg", true}},
      {"png", {"image/png", true}},
      {"tif", {"image/tiff", true}},
      {"tiff", {"image/tiff", true}},
      {"webp", {"image/webp", true}},
      {"flac", {"audio/flac", true}},
      {"m4a", {"audio/mp4", true}},
      {"mp3", {"audio/mpeg", true}},
      {"ogg", {"audio/ogg", true}},
      {"opus", {"audio/ogg", true}},
      {"wav", {"audio/wav", true}},
      {"avi", {"video/x-msvideo", true}},
      {"mkv", {"video/x-matroska", true}},
      {"mov", {"video/quicktime", true}},
      {"mp4", {"video/mp4", true}},
      {"webm", {"video/webm", true}},
      {"csv", {"text/csv"}},
      {"htm", {"text/html"}},
      {"html", {"text/html"}},
      {"svg", {"image/svg+xml"}},
      {"epub", {"application/epub+zip"}},
      {"gz", {"application/gzip"}},
      {"json", {"application/json"}},
      {"pdf", {"application/pdf"}},
      {"tar", {"application/x-tar"}},
      {"xml", {"application/xml"}},
      {"zip", {"application/zip"}},
      {"doc", {"application/msword"}},
      {"ppt", {"application/vnd.ms-powerpoint"}},
      {"xls", {"application/vnd.ms-excel"}},
      {"odp", {"application/vnd.oasis.opendocument.presentation"}},
      {"ods", {"application/vnd.oasis.opendocument.spreadsheet"}},
      {"odt", {"application/vnd.oasis.opendocument.text"}},
      {"docx", {"application/vnd.openxmlformats-officedocument.wordprocessingml.document"}},
      {"pptx", {"application/vnd.openxmlformats-officedocument.presentationml.presentation"}},
      {"xlsx", {"application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"}},
  };
  if (const size_t dot = file_name.rfind('.'); dot != file_name.npos) {
    const auto found = kTypes.find(to_lower(file_name.substr(dot + 1)));
    if (found != kTypes.end()) return found->second;
  }
  return {"application/octet-stream"};
}

}  // namespace strew::http
