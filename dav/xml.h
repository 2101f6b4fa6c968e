#pragma once

#include <compare>
#include <string>
#include <vector>

#include "base/bytes.h"
#include "http/message.h"

namespace strew::dav {

using namespace http;

inline constexpr size_t kMaxXmlSize = 1 * kMiB;
inline constexpr size_t kMaxXmlDepth = 64;
/// Elements and attributes together.
inline constexpr size_t kMaxXmlNodes = 4096;
/// Of a name, and of a namespace.
inline constexpr size_t kMaxXmlNameSize = 1024;

inline constexpr std::string_view kDavSpace = "DAV:";
inline constexpr std::string_view kXmlSpace = "http://www.w3.org/XML/1998/namespace";
inline constexpr std::string_view kXmlDeclaration = R"(<?xml version="1.0" encoding="utf-8"?>)";

struct XmlName {
  std::string space;
  std::string local;

  bool is_dav(std::string_view name) const { return space == kDavSpace && local == name; }
  bool operator==(const XmlName&) const = default;
};

struct XmlAttribute {
  XmlName name;
  std::string prefix;
  std::string value;
};

/// An element with its namespaces resolved, or a run of text if it has no name.
struct XmlNode {
  XmlName name;
  std::string prefix;
  std::vector<XmlAttribute> attributes;
  std::vector<XmlNode> content;
  std::string text;
  /// The xml:lang that is in force here.
  std::string language;

  /// The first child element of that name in DAV:, or null.
  const XmlNode* find_dav(std::string_view local) const;
  std::vector<const XmlNode*> elements() const;
  /// The text directly inside.
  std::string inner_text() const;
  /// The element as a fragment that means the same wherever no default namespace is declared.
  std::string to_fragment() const;
};

/// The root element, which must be `root` in DAV:. Throws HttpError (400) for a document that is
/// not well-formed, has a DOCTYPE or passes a limit. No entity is ever defined or fetched.
XmlNode parse_xml(ByteView document, std::string_view root);

// What follows is written for documents that bind the prefix D to DAV:.

/// `content` is XML already.
std::string xml_element(const XmlName& name, std::string_view content = {});
std::string xml_status(int status);
/// A whole document with the root `name` in DAV:.
std::string dav_document(std::string_view name, std::string_view content);
/// A refusal that names the `condition` of RFC 4918, section 16, and the resource at `href`.
HttpError failed_condition(int status, std::string_view condition, std::string_view href = {});

}  // namespace strew::dav
