#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace strew {

/// A bucket's policy, as text that statements are added to and taken from. All else keeps its very
/// bytes, so nothing that strew does not understand can change its meaning.
class BucketPolicy {
 public:
  /// One without statements.
  BucketPolicy() = default;
  /// Empty unless `text` is a JSON object with one "Statement", which is an object or a list of
  /// them. It is safe for anyone's text.
  static std::optional<BucketPolicy> parse(std::string_view text);

  bool empty() const { return statements_.empty(); }
  bool has(std::string_view sid) const;
  /// Whether a statement says just what `allow_reading` would, under whatever name.
  bool allows_reading(std::string_view resource) const;

  /// Adds a statement that lets anyone get the objects that the ARN `resource` matches, and do
  /// nothing else. That ends in its only `*`. Both must be UTF-8, and `sid` may be empty.
  void allow_reading(std::string_view sid, std::string_view resource);
  void remove(std::string_view sid);

  std::string text() const;

 private:
  /// What stands before and after the list of statements.
  std::string head_ = R"({"Version":"2012-10-17","Statement":)";
  std::string tail_ = "}";
  std::vector<std::string> statements_;
};

}  // namespace strew
