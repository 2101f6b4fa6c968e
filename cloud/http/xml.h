#pragma once

#include <memory>
#include <string>
#include <vector>

#include "base/bytes.h"

namespace pugi {
class xml_document;
struct xml_node_struct;
}  // namespace pugi

namespace strew {

/// An element of a parsed document, which it keeps alive, or no element. Names are local names.
/// Only elements of one namespace are seen, whatever prefix the document gives it.
class XmlElement {
 public:
  /// The document's root; no element if `text` is not whole XML. An empty `space` matches every
  /// namespace; otherwise it must be a literal.
  static XmlElement parse(ByteView text, std::string_view space = {});

  explicit operator bool() const { return node_ != nullptr; }
  bool is(std::string_view name) const;
  std::vector<XmlElement> children(std::string_view name) const;
  /// The first of that name, or no element.
  XmlElement child(std::string_view name) const;
  /// Empty for no element.
  std::string text() const;

 private:
  std::shared_ptr<pugi::xml_document> document_;
  pugi::xml_node_struct* node_ = nullptr;
  std::string_view space_;
};

}  // namespace strew
