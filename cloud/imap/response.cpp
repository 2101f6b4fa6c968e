#include "cloud/imap/response.h"

#include <algorithm>
#include <utility>

#include "base/error.h"
#include "base/text.h"
#include "cloud/address/url_text.h"

namespace strew {
namespace {

constexpr size_t kLongestResponseText = 64 * kKiB;
constexpr size_t kDeepestList = 16;
constexpr size_t kReadAtOnce = 16 * kKiB;
/// A literal's memory grows as its bytes come, whatever length it announces.
constexpr size_t kLiteralStep = kMiB;

[[noreturn]] void refuse_response(const std::string& fault) {
  throw Error(Fault::unreachable, "the mail server's answer " + fault,
              "Check that the address and port are those of an IMAP server.");
}

bool is_status(std::string_view word) {
  return word == "ok" || word == "no" || word == "bad" || word == "bye" || word == "preauth";
}

void read_status(std::string_view rest, ImapResponse& response) {
  rest = trimmed(rest);
  if (const size_t close = rest.find(']'); rest.starts_with('[') && close != rest.npos) {
    response.code = ascii_lower(rest.substr(1, close - 1));
    rest = trimmed(rest.substr(close + 1));
  }
  response.text = rest;
}

}  // namespace

std::optional<uint64_t> ImapValue::number() const {
  return kind == Kind::atom ? parse_decimal(text) : std::nullopt;
}

ImapValue* ImapValue::after(std::string_view name) {
  for (size_t i = 0; i + 1 < items.size(); i += 2) {
    if (items[i].kind == Kind::atom && items[i].text.starts_with(name)) return &items[i + 1];
  }
  return nullptr;
}

std::optional<uint64_t> ImapResponse::code_number(std::string_view name) const {
  const std::vector<std::string_view> words = split(code, ' ');
  return words.size() == 2 && words[0] == name ? parse_decimal(words[1]) : std::nullopt;
}

ImapResponse ImapReader::next(uint64_t most) {
  text_left_ = kLongestResponseText;
  literals_left_ = most;
  read_line();
  ImapResponse response{.tag = read_word()};
  if (response.tag == "+") {
    response.text = trimmed(line_);
    return response;
  }
  response.word = read_word();
  if (const std::optional<uint64_t> number = parse_decimal(response.word)) {
    response.number = *number;
    response.word = read_word();
  }
  if (is_status(response.word)) {
    read_status(line_, response);
    return response;
  }
  if (response.tag != "*" || response.word.empty()) refuse_response("is not IMAP");
  while (skip_spaces()) response.values.push_back(read_value(0));
  return response;
}

void ImapReader::read_line() {
  size_t end = buffer_.find('\n', consumed_);
  while (end == Bytes::npos && buffer_.size() - consumed_ < text_left_) {
    buffer_.erase(0, std::exchange(consumed_, 0));
    const size_t held = buffer_.size();
    buffer_.resize(held + kReadAtOnce);
    buffer_.resize(held + source_(MutableBytes(buffer_).subspan(held)));
    end = buffer_.find('\n', held);
  }
  if (end == Bytes::npos || end - consumed_ >= text_left_) refuse_response("has an endless line");
  line_ = ByteView(buffer_).substr(consumed_, end - consumed_);
  text_left_ -= line_.size() + 1;
  consumed_ = end + 1;
  if (line_.ends_with('\r')) line_.remove_suffix(1);
}

Bytes ImapReader::read_literal() {
  const std::optional<uint64_t> size =
      line_.ends_with('}') ? parse_decimal(line_.substr(1, line_.size() - 2)) : std::nullopt;
  if (!size) refuse_response("has a malformed length");
  if (*size > literals_left_) refuse_response("is longer than what was asked for");
  literals_left_ -= *size;
  Bytes bytes = buffer_.substr(consumed_, *size);
  consumed_ += bytes.size();
  for (size_t filled = bytes.size(); filled < *size;) {
    if (filled == bytes.size()) bytes.resize(std::min(*size, filled + kLiteralStep));
    filled += source_(MutableBytes(bytes).subspan(filled));
  }
  read_line();
  return bytes;
}

bool ImapReader::skip_spaces() {
  line_.remove_prefix(std::min(line_.find_first_not_of(' '), line_.size()));
  return !line_.empty();
}

std::string ImapReader::read_word() {
  skip_spaces();
  const std::string_view word = line_.substr(0, line_.find(' '));
  line_.remove_prefix(word.size());
  return ascii_lower(word);
}

Bytes ImapReader::read_quoted() {
  Bytes text;
  for (size_t at = 1; at < line_.size(); ++at) {
    if (line_[at] == '"') {
      line_.remove_prefix(at + 1);
      return text;
    }
    if (line_[at] == '\\' && ++at == line_.size()) break;
    text += line_[at];
  }
  refuse_response("has a string without an end");
}

Bytes ImapReader::read_atom() {
  // Only in a section do brackets hold spaces; a mailbox's name may have one that never closes.
  const bool has_section = ascii_lower(line_.substr(0, 5)) == "body[";
  const size_t end = line_.find_first_of(" ()", has_section ? line_.find(']') : 0);
  const std::string_view atom = line_.substr(0, end);
  if (atom.empty()) refuse_response("closes a list that it never opened");
  line_.remove_prefix(atom.size());
  return ascii_lower(atom);
}

ImapValue ImapReader::read_value(size_t depth) {
  if (line_.starts_with('"')) return {ImapValue::Kind::string, read_quoted()};
  if (line_.starts_with('{')) return {ImapValue::Kind::string, read_literal()};
  if (!line_.starts_with('(')) {
    Bytes atom = read_atom();
    return atom == "nil" ? ImapValue() : ImapValue{ImapValue::Kind::atom, std::move(atom)};
  }
  if (depth == kDeepestList) refuse_response("is nested too deeply");
  ImapValue list{ImapValue::Kind::list};
  line_.remove_prefix(1);
  while (skip_spaces() && !line_.starts_with(')')) list.items.push_back(read_value(depth + 1));
  if (line_.empty()) refuse_response("has a list without an end");
  line_.remove_prefix(1);
  return list;
}

}  // namespace strew
