#include "dav/xml.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <pugixml.hpp>
#include <set>
#include <utility>

#include "base/text.h"
#include "http/request_reader.h"
#include "http/syntax.h"

// pugixml knows no namespaces and lets much through that XML forbids. What a client stores here
// is sent to other clients' stricter parsers, so the rest is checked in this file.
namespace strew::dav {
namespace {

constexpr std::string_view kXmlnsSpace = "http://www.w3.org/2000/xmlns/";

/// Prefixes and their namespaces, the innermost last.
using Scope = std::vector<std::pair<std::string, std::string>>;

Scope outermost_scope() { return {{"", ""}, {"xml", std::string(kXmlSpace)}}; }

const std::string* look_up(const Scope& scope, std::string_view prefix) {
  const auto found = std::find_if(scope.rbegin(), scope.rend(),
                                  [&](const auto& binding) { return binding.first == prefix; });
  return found == scope.rend() ? nullptr : &found->second;
}

[[noreturn]] void refuse(const std::string& why) { throw HttpError(400, "the XML body " + why); }

std::string checked_text(std::string text) {
  const auto is_control = [](uint8_t c) { return c < ' ' && c != '\t' && c != '\n' && c != '\r'; };
  if (!is_utf8(text) || std::ranges::any_of(text, is_control) ||
      text.find("\xEF\xBF\xBE") != text.npos || text.find("\xEF\xBF\xBF") != text.npos) {
    refuse("holds a character that XML forbids");
  }
  return text;
}

/// What `&name;` stands for.
std::string expand_reference(std::string_view name) {
  static const std::map<std::string_view, std::string> kPredefined = {
      {"amp", "&"}, {"lt", "<"}, {"gt", ">"}, {"quot", "\""}, {"apos", "'"}};
  if (const auto found = kPredefined.find(name); found != kPredefined.end()) return found->second;
  std::optional<uint64_t> code;
  if (name.starts_with('#')) {
    code = name.starts_with("#x") ? parse_number(name.substr(2), 16) : parse_number(name.substr(1));
  }
  if (!code || *code == 0 || *code > 0x10FFFF) refuse("refers to an unknown entity or character");
  return pugi::as_utf8(std::wstring(1, static_cast<wchar_t>(*code)));
}

std::string unescape(std::string_view raw) {
  std::string text;
  for (size_t start = raw.find('&'); start != raw.npos; start = raw.find('&')) {
    const size_t end = raw.find(';', start);
    if (end == raw.npos) refuse("holds a bare &");
    text.append(raw.substr(0, start))
        .append(expand_reference(raw.substr(start + 1, end - start - 1)));
    raw.remove_prefix(end + 1);
  }
  return checked_text(text.append(raw));
}

/// Whether `name` is an NCName.
bool is_name(const std::string& name) {
  using Range = std::pair<wchar_t, wchar_t>;
  static const std::vector<Range> kFirst = {
      {'A', 'Z'},       {'_', '_'},       {'a', 'z'},       {0xC0, 0xD6},     {0xD8, 0xF6},
      {0xF8, 0x2FF},    {0x370, 0x37D},   {0x37F, 0x1FFF},  {0x200C, 0x200D}, {0x2070, 0x218F},
      {0x2C00, 0x2FEF}, {0x3001, 0xD7FF}, {0xF900, 0xFDCF}, {0xFDF0, 0xFFFD}, {0x10000, 0xEFFFF}};
  static const std::vector<Range> kLater = {
      {'-', '.'}, {'0', '9'}, {0xB7, 0xB7}, {0x300, 0x36F}, {0x203F, 0x2040}};
  const auto is_in = [](const std::vector<Range>& ranges, wchar_t c) {
    return std::ranges::any_of(ranges, [c](Range r) { return r.first <= c && c <= r.second; });
  };
  const std::wstring letters = pugi::as_wide(name);
  return is_utf8(name) && !letters.empty() && is_in(kFirst, letters[0]) &&
         std::ranges::all_of(letters,
                             [&](wchar_t c) { return is_in(kFirst, c) || is_in(kLater, c); });
}

/// The prefix, which may be empty, and the local name.
std::pair<std::string, std::string> split_name(std::string_view qualified) {
  if (qualified.size() > kMaxXmlNameSize) refuse("has a name that is too long");
  const size_t colon = qualified.find(':');
  std::string prefix(colon == qualified.npos ? "" : qualified.substr(0, colon));
  std::string local(qualified.substr(colon + 1));
  if (!is_name(local) || (colon != qualified.npos && !is_name(prefix))) {
    refuse("has the invalid name " + quote(qualified));
  }
  return {std::move(prefix), std::move(local)};
}

class Converter {
 public:
  XmlNode convert(const pugi::xml_node& source, std::string language, size_t depth) {
    if (depth > kMaxXmlDepth) refuse(fmt::format("nests deeper than {}", kMaxXmlDepth));
    count_node();
    const size_t outer_scope = scope_.size();
    XmlNode node{.language = std::move(language)};
    read_attributes(source, node);
    std::tie(node.prefix, node.name.local) = split_name(source.name());
    node.name.space = space_of(node.prefix);

    for (const pugi::xml_node& child : source.children()) {
      if (child.type() == pugi::node_element) {
        node.content.push_back(convert(child, node.language, depth + 1));
        continue;
      }
      if (node.content.empty() || !node.content.back().name.local.empty()) {
        node.content.emplace_back();
      }
      node.content.back().text +=
          child.type() == pugi::node_cdata ? checked_text(child.value()) : unescape(child.value());
    }
    scope_.resize(outer_scope);
    return node;
  }

 private:
  void count_node() {
    if (++nodes_ > kMaxXmlNodes) {
      refuse(fmt::format("has more than {} elements and attributes", kMaxXmlNodes));
    }
  }

  const std::string& space_of(const std::string& prefix) const {
    const std::string* space = look_up(scope_, prefix);
    if (space == nullptr) refuse("uses the undeclared prefix " + quote(prefix));
    return *space;
  }

  void declare(const std::string& prefix, std::string space) {
    if (space.size() > kMaxXmlNameSize) refuse("has a namespace that is too long");
    if ((!prefix.empty() && space.empty()) || (prefix == "xml") != (space == kXmlSpace) ||
        prefix == "xmlns" || space == kXmlnsSpace) {
      refuse("has an invalid namespace declaration");
    }
    scope_.emplace_back(prefix, std::move(space));
  }

  void read_attributes(const pugi::xml_node& source, XmlNode& node) {
    std::set<std::pair<std::string, std::string>> seen;
    const auto require_new = [&](std::string_view space, std::string_view local) {
      if (!seen.emplace(space, local).second) refuse("repeats an attribute");
    };
    for (const pugi::xml_attribute& attribute : source.attributes()) {
      count_node();
      const auto [prefix, local] = split_name(attribute.name());
      if (prefix == "xmlns" || (prefix.empty() && local == "xmlns")) {
        require_new(kXmlnsSpace, local);
        declare(prefix.empty() ? "" : local, unescape(attribute.value()));
      } else {
        node.attributes.push_back({{"", local}, prefix, unescape(attribute.value())});
      }
    }
    for (XmlAttribute& attribute : node.attributes) {
      if (!attribute.prefix.empty()) attribute.name.space = space_of(attribute.prefix);
      require_new(attribute.name.space, attribute.name.local);
      if (attribute.prefix == "xml" && attribute.name.local == "lang") {
        if (attribute.value.size() > kMaxXmlNameSize) refuse("has a language that is too long");
        node.language = attribute.value;
      }
    }
  }

  Scope scope_ = outermost_scope();
  size_t nodes_ = 0;
};

std::string qualify(const std::string& prefix, const std::string& local) {
  return prefix.empty() ? local : prefix + ":" + local;
}

void serialise(const XmlNode& node, std::string_view language, Scope& scope, std::string& out) {
  if (node.name.local.empty()) {
    out += escape_markup(node.text);
    return;
  }
  const size_t outer_scope = scope.size();
  const auto declare = [&](const std::string& prefix, const std::string& space) {
    if (const std::string* bound = look_up(scope, prefix); bound && *bound == space) return;
    scope.emplace_back(prefix, space);
    out +=
        fmt::format(R"( xmlns{}{}="{}")", prefix.empty() ? "" : ":", prefix, escape_markup(space));
  };
  const std::string tag = qualify(node.prefix, node.name.local);
  out += "<" + tag;
  declare(node.prefix, node.name.space);
  if (node.language != language) {
    out += fmt::format(R"( xml:lang="{}")", escape_markup(node.language));
  }
  for (const auto& [name, prefix, value] : node.attributes) {
    if (prefix == "xml" && name.local == "lang") continue;
    if (!prefix.empty()) declare(prefix, name.space);
    out += fmt::format(R"( {}="{}")", qualify(prefix, name.local), escape_markup(value));
  }
  out += ">";
  for (const XmlNode& child : node.content) serialise(child, node.language, scope, out);
  out += "</" + tag + ">";
  scope.resize(outer_scope);
}

}  // namespace

const XmlNode* XmlNode::find_dav(std::string_view local) const {
  const auto found =
      std::ranges::find_if(content, [&](const XmlNode& child) { return child.name.is_dav(local); });
  return found == content.end() ? nullptr : &*found;
}

std::vector<const XmlNode*> XmlNode::elements() const {
  std::vector<const XmlNode*> found;
  for (const XmlNode& child : content) {
    if (!child.name.local.empty()) found.push_back(&child);
  }
  return found;
}

std::string XmlNode::inner_text() const {
  std::string joined;
  for (const XmlNode& child : content) joined += child.text;
  return joined;
}

std::string XmlNode::to_fragment() const {
  Scope scope = outermost_scope();
  std::string fragment;
  serialise(*this, "", scope, fragment);
  return fragment;
}

XmlNode parse_xml(ByteView document, std::string_view root) {
  pugi::xml_document parsed;
  const pugi::xml_parse_result result =
      parsed.load_buffer(document.data(), document.size(),
                         pugi::parse_cdata | pugi::parse_eol | pugi::parse_wconv_attribute |
                             pugi::parse_ws_pcdata | pugi::parse_doctype | pugi::parse_fragment);
  if (!result) refuse("is not well-formed: " + to_lower(result.description()));
  const pugi::xml_node top = parsed.document_element();
  for (const pugi::xml_node& node : parsed.children()) {
    if (node.type() == pugi::node_doctype) refuse("has a DOCTYPE, which is not allowed");
    if (node != top && (node.type() != pugi::node_pcdata || !trim(node.value()).empty())) {
      refuse("has something beside its root element");
    }
  }
  if (!top) refuse("is empty");
  XmlNode node = Converter().convert(top, "", 1);
  if (!node.name.is_dav(root)) refuse(fmt::format("is not a DAV:{}", root));
  return node;
}

std::string xml_element(const XmlName& name, std::string_view content) {
  std::string tag = name.local;
  std::string declaration;
  if (name.space == kDavSpace) {
    tag = "D:" + tag;
  } else if (name.space == kXmlSpace) {
    tag = "xml:" + tag;
  } else if (!name.space.empty()) {
    tag = "P:" + tag;
    declaration = fmt::format(R"( xmlns:P="{}")", escape_markup(name.space));
  }
  if (content.empty()) return fmt::format("<{}{}/>", tag, declaration);
  return fmt::format("<{0}{1}>{2}</{0}>", tag, declaration, content);
}

std::string xml_status(int status) {
  return fmt::format("<D:status>HTTP/1.1 {} {}</D:status>", status, reason_phrase(status));
}

std::string dav_document(std::string_view name, std::string_view content) {
  return fmt::format("{0}\n<D:{1} xmlns:D=\"DAV:\">{2}</D:{1}>\n", kXmlDeclaration, name, content);
}

HttpError failed_condition(int status, std::string_view condition, std::string_view href) {
  const std::string resource = href.empty() ? "" : fmt::format("<D:href>{}</D:href>", href);
  const XmlName name{std::string(kDavSpace), std::string(condition)};
  return HttpError(status, name.local)
      .with_document(dav_document("error", xml_element(name, resource)));
}

}  // namespace strew::dav
