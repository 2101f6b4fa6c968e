#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "base/bytes.h"

// What an IMAP server sends (RFC 3501, section 7). It is safe for anyone's bytes.
namespace strew {

struct ImapValue {
  enum class Kind { atom, string, nil, list };

  Kind kind = Kind::nil;
  /// An atom is in lower case, and takes in its `[section]<offset>`.
  Bytes text;
  std::vector<ImapValue> items;

  std::optional<uint64_t> number() const;
  /// In a list of names and values: the value after the first name that starts with `name`.
  ImapValue* after(std::string_view name);
};

struct ImapResponse {
  /// "*" for data, "+" for the request to go on, or the tag of the command that is over.
  std::string tag;
  /// As in "* 23 EXISTS".
  uint64_t number = 0;
  /// In lower case: "ok", "no", "exists", "fetch".
  std::string word;
  /// Of a status: what stands in its brackets, in lower case, and its text for people.
  std::string code;
  std::string text;
  /// Of data: what follows the word.
  std::vector<ImapValue> values;

  bool is_ok() const { return word == "ok"; }
  /// The number in a code like `[UIDNEXT 4392]`, if the code is `name`.
  std::optional<uint64_t> code_number(std::string_view name) const;
};

/// Cuts a stream into responses. Outside its literals, one may have 64 KiB and 16 nested lists.
class ImapReader {
 public:
  /// Fills the start of its argument and returns how much, at least one byte, or throws.
  using Source = std::function<size_t(MutableBytes)>;

  explicit ImapReader(Source source) : source_(std::move(source)) {}

  /// Throws Fault::unreachable if it is malformed, or its literals pass `most` bytes together.
  /// The stream is useless after that.
  ImapResponse next(uint64_t most);

 private:
  void read_line();
  Bytes read_literal();
  std::string read_word();
  Bytes read_quoted();
  Bytes read_atom();
  ImapValue read_value(size_t depth);
  /// Returns whether the line goes on.
  bool skip_spaces();

  Source source_;
  Bytes buffer_;
  size_t consumed_ = 0;
  /// What is left of the line, inside `buffer_`.
  std::string_view line_;
  /// What the present response may still take.
  size_t text_left_ = 0;
  uint64_t literals_left_ = 0;
};

}  // namespace strew
