#include "cli/manual/catalogue.h"

#include <algorithm>

#include "base/text.h"
#include "cli/commands.h"
#include "cli/parser.h"

namespace strew::manual {

Catalogue::Catalogue() : objects(cli::all_commands()), settings(cli::parameters_of(values)) {
  for (const auto& object : objects) commands.push_back(object->syntax());
}

std::vector<Catalogue::Word> Catalogue::words_after(std::string_view group) const {
  std::vector<Word> words;
  for (const cli::Syntax& command : commands) {
    const std::vector<std::string_view> name = split(command.name, ' ');
    if (!group.empty()) {
      if (name.size() > 1 && name[0] == group) words.push_back({name[1], command.summary});
    } else if (std::ranges::find(words, name[0], &Word::text) == words.end()) {
      words.push_back({name[0], name.size() > 1 ? cli::group_summary(name[0]) : command.summary});
    }
  }
  return words;
}

std::vector<std::string_view> Catalogue::groups() const {
  std::vector<std::string_view> found = {""};
  for (const Word& word : words_after("")) {
    if (!words_after(word.text).empty()) found.push_back(word.text);
  }
  return found;
}

bool is_option(const cli::Parameter& parameter) { return parameter.names.starts_with('-'); }

bool takes_value(const cli::Parameter& parameter) {
  return !std::holds_alternative<bool*>(parameter.target) && parameter.implied.empty();
}

std::vector<std::string_view> names_of(const cli::Parameter& parameter) {
  return split(parameter.names, ',');
}

}  // namespace strew::manual
