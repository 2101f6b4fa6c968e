#include "cloud/http/xml.h"

#include <pugixml.hpp>

namespace strew {
namespace {

std::string_view namespace_of(pugi::xml_node node, std::string_view prefix) {
  const std::string declaration = prefix.empty() ? "xmlns" : "xmlns:" + std::string(prefix);
  for (; !node.empty(); node = node.parent()) {
    const pugi::xml_attribute found = node.attribute(declaration.c_str());
    if (!found.empty()) return found.value();
  }
  return {};
}

bool has_name(pugi::xml_node node, std::string_view space, std::string_view local) {
  const std::string_view name = node.name();
  const size_t colon = name.find(':');
  if (node.type() != pugi::node_element || name.substr(colon + 1) != local) return false;
  const std::string_view prefix = name.substr(0, colon == std::string_view::npos ? 0 : colon);
  return space.empty() || namespace_of(node, prefix) == space;
}

}  // namespace

XmlElement XmlElement::parse(ByteView text, std::string_view space) {
  XmlElement root;
  root.document_ = std::make_shared<pugi::xml_document>();
  root.space_ = space;
  if (root.document_->load_buffer(text.data(), text.size()).status == pugi::status_ok) {
    root.node_ = root.document_->document_element().internal_object();
  }
  return root;
}

bool XmlElement::is(std::string_view name) const {
  return has_name(pugi::xml_node(node_), space_, name);
}

std::vector<XmlElement> XmlElement::children(std::string_view name) const {
  std::vector<XmlElement> found;
  for (const pugi::xml_node node : pugi::xml_node(node_).children()) {
    if (!has_name(node, space_, name)) continue;
    found.push_back(*this);
    found.back().node_ = node.internal_object();
  }
  return found;
}

XmlElement XmlElement::child(std::string_view name) const {
  const std::vector<XmlElement> found = children(name);
  return found.empty() ? XmlElement() : found.front();
}

std::string XmlElement::text() const { return pugi::xml_node(node_).text().get(); }

}  // namespace strew
