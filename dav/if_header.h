#pragma once

#include <string>
#include <vector>

#include "dav/checks.h"
#include "http/message.h"

namespace strew::dav {

/// A request's If field: RFC 4918, section 10.4.
class IfHeader {
 public:
  static constexpr size_t kMaxLists = 1024;

  /// An absent field always holds. Throws HttpError (400) if it is malformed.
  explicit IfHeader(const Request& request);

  /// Every lock token that it mentions, whatever the condition.
  const LockTokens& tokens() const { return tokens_; }
  /// Throws HttpError (412) unless one of its lists is true.
  void check(Drive& drive) const;

 private:
  struct Condition {
    bool negated = false;
    bool is_etag = false;
    std::string value;
  };
  using List = std::vector<Condition>;
  struct Subject {
    /// Empty for a resource of another server.
    std::optional<UrlPath> place;
    std::vector<List> lists;
  };

  List parse_list(std::string_view& text);

  std::vector<Subject> subjects_;
  LockTokens tokens_;
};

}  // namespace strew::dav
