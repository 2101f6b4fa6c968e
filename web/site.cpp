#include "web/site.h"

namespace strew::web {

Served::Served(Vault opened, const SiteOptions& options)
    : vault(std::move(opened)),
      courier(vault, options.relay, options.times),
      attendant(std::in_place, vault, courier, options.sharing),
      mount(vault, courier,
            {options.password.value_or(vault.server_password()), options.acknowledge, &*attendant},
            options.clock),
      open_shares(vault, *attendant),
      passphrase_throttle(options.clock),
      jobs(options.relay, options.clock) {}

Site::Site(std::optional<Vault> vault, SiteOptions options)
    : options_(std::move(options)),
      sessions_(options_.clock),
      served_(vault ? std::make_unique<Served>(std::move(*vault), options_) : nullptr),
      published_(served_.get()) {}

Served& Site::set_up(const Opener& open) {
  const std::scoped_lock lock(setup_mutex_);
  if (served_) throw Error(Fault::exists, "this server has its vault already");
  Vault vault = open(options_.home, options_.environment);
  try {
    served_ = std::make_unique<Served>(std::move(vault), options_);
  } catch (const Error& error) {
    throw Error(Fault::failed, error.within("the vault is ready, but cannot be served").what(),
                "Mend that, and start `strew serve` again.");
  }
  published_ = served_.get();
  if (options_.on_set_up) options_.on_set_up(*served_);
  return *served_;
}

}  // namespace strew::web
