#include "cli/links/web_links.h"

#include <fmt/format.h>

#include "base/text.h"
#include "base/time_text.h"
#include "cli/advice/command_wording.h"
#include "vault/api/words.h"

namespace strew::cli {

std::vector<Parameter> WebFlags::parameters() {
  return {{"--web", "With whoever has its address, which opens in a browser", &web_},
          {"--expires", "With --web: how long it works, such as 7d", &expires_, "AGE"},
          {"--password-file", "With --web: it also needs this password", &password_file_, "FILE"},
          {"--ask-password", "With --web: the same, typed at a prompt", &asks_password_},
          {"--viewer", "With --web: use the viewer that you host there", &viewer_, "URL"}};
}

std::optional<WebWish> WebFlags::wish() const {
  if (!web_) {
    if (!expires_ && !password_file_ && !asks_password_ && !viewer_) return std::nullopt;
    throw Error(
        Fault::invalid,
        "--expires, --password-file, --ask-password and --viewer are for links for browsers",
        "Add --web, or leave them out.");
  }
  if (password_file_ && asks_password_) {
    throw Error(Fault::invalid, "both --password-file and --ask-password were given",
                "Keep one of them.");
  }

  const Clock& clock = system_clock();
  const auto expiry = [&]() -> std::optional<Timestamp> {
    if (!expires_) return std::nullopt;
    const std::chrono::seconds life = parse_duration(*expires_);
    // It is rounded up, so that the link works for at least as long as was asked.
    return Timestamp{clock.now().seconds + life.count() + (life.count() > 0 ? 1 : 0)};
  };
  WebWish wish{.expires = expiry(), .viewer = viewer_.value_or("")};
  check_web_wish(wish, clock.now());
  if (password_file_ || asks_password_) wish.password = Secrets::new_link_password(password_file_);
  wish.expires = expiry();
  check_web_wish(wish, clock.now());
  return wish;
}

void add_web_fields(JsonObject& object, const Vault& vault, const WebShare& share) {
  const std::string own = own_address_of(vault, share);
  object.text("url", format_web_link(share.link))
      .texts("spare_urls", share.spare_addresses())
      .text_or_null("own_url", own.empty() ? std::nullopt : std::optional(own))
      .text("viewer_host", host_word(share.host))
      .time("expires", share.link.expiry())
      .flag("has_password", share.link.has_password());
}

std::string terms_in_words(const WebLink& link) {
  std::string password = link.has_password() ? "with a password" : "";
  if (!link.expiry()) return password;
  return fmt::format("{}{}until {}", password, password.empty() ? "" : ", ",
                     format_utc(*link.expiry()));
}

void explain_web_link(Console& console, const Vault& vault, const WebShare& share) {
  const std::string viewer = printable(share.link.viewer);
  if (share.host == WebShare::Host::own_machine) {
    console.notice("the link opens only while `strew serve --share-listen` runs at " + viewer);
  } else {
    console.notice(fmt::format(
        "whoever hosts the viewer at {} could change it, and so read this share, and any other "
        "that is opened with it{}",
        viewer,
        share.host == WebShare::Host::account ? "; --viewer names a copy on a host that you trust"
                                              : ""));
    if (const std::string own = own_address_of(vault, share); !own.empty())
      console.notice("while `strew serve --share-listen` runs here, it also opens at " + own);
  }
  for (const std::string& spare : share.spare_addresses()) {
    console.notice("if its first account is lost, it still opens at " + spare);
  }
  if (share.link.expiry()) {
    console.notice(
        "after its expiry the viewer refuses it, but only `strew sync` or `strew serve` deletes "
        "its copy; until then, someone who has the address could still read that");
  }
}

std::vector<std::string> fitness_in_words(const BrowserFitness& fitness) {
  const auto line = [&](std::string_view deed, const Pending& why) {
    return why ? fmt::format("account {} cannot {}: {}", quote(fitness.account), deed,
                             why->full_text(command_wording()))
               : fmt::format("account {} can {}", quote(fitness.account), deed);
  };
  const auto& [account, why_no_page, why_no_feed] = fitness;
  if (why_no_page && why_no_feed && std::string_view(why_no_page->what()) == why_no_feed->what())
    return {line("be used for links for browsers", why_no_page)};
  return {line("serve links for browsers", why_no_page),
          line("feed a viewer that is hosted elsewhere", why_no_feed)};
}

void tell_of_browsers(Console& console, Vault& vault, const std::vector<AccountSpec>& accounts) {
  std::vector<std::string> names;
  for (const AccountSpec& account : accounts) {
    if (traits_of(account).has_read_access) names.push_back(account.name);
  }
  if (names.empty()) return;
  for (const BrowserFitness& fitness : try_for_browsers(vault, names)) {
    console.notice(fitness_in_words(fitness).front());
  }
}

}  // namespace strew::cli
