#include "cli/manual/completions.h"

#include <fmt/format.h>

namespace strew::manual {
namespace {

/// The names of those of `parameters` that are `wanted`, each after a space.
std::string option_names(const std::vector<cli::Parameter>& parameters,
                         bool (*wanted)(const cli::Parameter&) = is_option) {
  std::string names;
  for (const cli::Parameter& parameter : parameters) {
    if (!is_option(parameter) || !wanted(parameter)) continue;
    for (const std::string_view name : names_of(parameter)) names.append(" ").append(name);
  }
  return names;
}

/// A function that bash and zsh both understand. It takes the words up to the cursor, and sets
/// `offers`, which stays empty where a file name may come.
std::string offering_function(const Catalogue& catalogue) {
  std::string cases;
  for (const std::string_view group : catalogue.groups()) {
    cases += fmt::format("      '{}') next='", group);
    for (const Catalogue::Word& word : catalogue.words_after(group)) {
      cases.append(" ").append(word.text);
    }
    cases += "' ;;\n";
  }
  for (const cli::Syntax& command : catalogue.commands) {
    cases += fmt::format("      '{}') own='{}' valued='{}' ;;\n", command.name,
                         option_names(command.parameters),
                         option_names(command.parameters, takes_value));
  }
  return fmt::format(R"(_strew_offers() {{
  local name='' next own valued
  offers=''
  while :; do
    next='' own='' valued=''
    case $name in
{}    esac
    (($# > 1)) || break
    if [[ "{}$valued " == *" $1 "* ]]; then
      shift
      # bash hands over --option=value as three words.
      if [[ $1 == '=' ]]; then shift; fi
      (($# > 1)) || return 0
    elif [[ $1 == -- ]]; then
      return 0
    elif [[ -n $next && $1 != -* ]]; then
      name=${{name:+$name }}$1
    fi
    shift
  done
  if [[ $1 == -* ]]; then offers="$own{} --help"; else offers=$next; fi
}}
)",
                     cases, option_names(catalogue.settings, takes_value),
                     option_names(catalogue.settings));
}

constexpr std::string_view kFishFunctions =
    R"(# Prints the words before the cursor, without options and the values of settings.
function __strew_words
    set -l words
    set -l skip 1
    for word in (commandline -opc)
        if test $skip = 1
            set skip 0
        else if contains -- $word{}
            set skip 1
        else if not string match -q -- '-*' $word
            set -a words $word
        end
    end
    echo "$words"
end

function __strew_after
    test (__strew_words) = "$argv"
end

function __strew_in
    string match -q -- "$argv *" (__strew_words)' '
end

)";

std::string fish_quoted(std::string_view text) {
  std::string out = "'";
  for (const char c : text) {
    if (c == '\'' || c == '\\') out += '\\';
    out += c;
  }
  return out + "'";
}

std::string fish_options(std::string_view condition, const std::vector<cli::Parameter>& options) {
  std::string lines;
  for (const cli::Parameter& option : options) {
    if (!is_option(option)) continue;
    lines += fmt::format("complete -c strew{}", condition);
    for (const std::string_view name : names_of(option)) {
      const bool is_long = name.starts_with("--");
      lines += fmt::format(" -{} {}", is_long ? 'l' : 's', name.substr(is_long ? 2 : 1));
    }
    lines += fmt::format("{} -d {}\n", takes_value(option) ? " -r" : "", fish_quoted(option.help));
  }
  return lines;
}

}  // namespace

std::string bash_completion(const Catalogue& catalogue) {
  return "# shellcheck shell=bash\n" + offering_function(catalogue) + R"(
_strew() {
  local offers
  _strew_offers "${COMP_WORDS[@]:1:COMP_CWORD}"
  mapfile -t COMPREPLY < <(compgen -W "$offers" -- "${COMP_WORDS[COMP_CWORD]}")
}

complete -o default -F _strew strew
)";
}

std::string zsh_completion(const Catalogue& catalogue) {
  return "#compdef strew\n\n" + offering_function(catalogue) + R"(
local offers
_strew_offers "${(@)words[2,CURRENT]}"
if [[ -n $offers ]]; then compadd -- ${=offers}; else _files; fi
)";
}

std::string fish_completion(const Catalogue& catalogue) {
  std::string script = fmt::format(kFishFunctions, option_names(catalogue.settings, takes_value));
  script += fish_options("", catalogue.settings);
  for (const std::string_view group : catalogue.groups()) {
    for (const Catalogue::Word& word : catalogue.words_after(group)) {
      script += fmt::format("complete -c strew -f -n '__strew_after {}' -a {} -d {}\n", group,
                            word.text, fish_quoted(word.summary));
    }
  }
  for (const cli::Syntax& command : catalogue.commands) {
    script += fish_options(fmt::format(" -n '__strew_in {}'", command.name), command.parameters);
  }
  return script;
}

}  // namespace strew::manual
