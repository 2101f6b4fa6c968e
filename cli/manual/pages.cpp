#include "cli/manual/pages.h"

#include <fmt/format.h>

#include <algorithm>

namespace strew::manual {
namespace {

std::string roff(std::string_view text) {
  std::string out;
  for (const char c : text) {
    if (c == '.' && (out.empty() || out.back() == '\n')) out += "\\&";
    switch (c) {
      case '\\':
        out += "\\e";
        break;
      case '-':
        out += "\\-";
        break;
      case '\'':
        out += "\\(aq";
        break;
      case '`':
        out += "\\(ga";
        break;
      case '~':
        out += "\\(ti";
        break;
      default:
        out += c;
    }
  }
  return out;
}

std::string page_start(std::string_view name, std::string_view summary) {
  return fmt::format(
      ".TH {0} 1 \"\" \"strew {1}\" \"User Commands\"\n.nh\n.ad l\n.SH NAME\n{0} \\- {2}\n",
      roff(name), STREW_VERSION, roff(summary));
}

std::string entry(const cli::Parameter& parameter) {
  std::string term;
  for (const std::string_view name : names_of(parameter)) {
    term += fmt::format("{}\\fB{}\\fR", term.empty() ? "" : ", ", roff(name));
  }
  if (is_option(parameter) && !parameter.value_name.empty()) {
    const std::string value = fmt::format("\\fI{}\\fR", roff(parameter.value_name));
    term += takes_value(parameter) ? " " + value : " [" + value + "]";
  }
  return fmt::format(".TP\n{}\n{}\n", term, roff(parameter.help));
}

std::string synopsis(const cli::Syntax& command) {
  std::string line = fmt::format("\\fBstrew {}\\fR [\\fIOPTION\\fR]...", roff(command.name));
  for (const cli::Parameter& parameter : command.parameters) {
    if (is_option(parameter)) continue;
    const bool many = std::holds_alternative<std::vector<std::string>*>(parameter.target);
    const bool needed =
        std::holds_alternative<std::string*>(parameter.target) || parameter.at_least > 0;
    const std::string name = fmt::format("\\fI{}\\fR", roff(parameter.names));
    line += fmt::format(" {}{}", needed ? name : "[" + name + "]", many ? "..." : "");
  }
  return line;
}

}  // namespace

std::string page_name(const cli::Syntax& command) {
  std::string name = fmt::format("strew-{}", command.name);
  std::ranges::replace(name, ' ', '-');
  return name;
}

std::string command_page(const cli::Syntax& command) {
  std::string page = page_start(page_name(command), command.summary);
  page += fmt::format(".SH SYNOPSIS\n{}\n", synopsis(command));
  if (!command.details.empty()) {
    page += fmt::format(".SH DESCRIPTION\n.nf\n{}\n.fi\n", roff(command.details));
  }
  page += ".SH OPTIONS\n";
  for (const cli::Parameter& parameter : command.parameters) page += entry(parameter);
  page += ".PP\nEvery command takes the settings in \\fBstrew\\fR(1).\n.SH EXAMPLES\n.nf\n";
  for (const std::string_view example : command.examples) page += roff(example) + "\n";
  return page + ".fi\n.SH SEE ALSO\n\\fBstrew\\fR(1)\n";
}

std::string main_page(const Catalogue& catalogue, std::string_view more) {
  std::string page = page_start("strew", "one private drive from several untrusted cloud accounts");
  page += R"(.SH SYNOPSIS
\fBstrew\fR [\fISETTING\fR]... \fICOMMAND\fR [\fIARGUMENT\fR]...
.SH DESCRIPTION
strew cuts files up, encrypts them and spreads them over accounts with parity,
so that no provider can read them and any one may vanish.
.SH COMMANDS
)";
  for (const cli::Syntax& command : catalogue.commands) {
    page +=
        fmt::format(".TP\n\\fB{}\\fR(1)\n{}\n", roff(page_name(command)), roff(command.summary));
  }
  page += ".SH SETTINGS\nThese may stand before or after the command.\n";
  for (const cli::Parameter& setting : catalogue.settings) page += entry(setting);
  page += entry({"-h,--help", "Show the program's help, or a command's"});
  page += entry({"--version", "Show the version"});
  return page.append(more);
}

}  // namespace strew::manual
