#pragma once

#include <string>

#include "web/api/route.h"

// Who may call the routes.
namespace strew::web {

/// A refusal with a fault that only the routes have.
class Refusal : public http::HttpError {
 public:
  /// `fault` and `next_step` are literals.
  Refusal(const http::HttpError& error, std::string_view fault, std::string_view next_step)
      : http::HttpError(error), fault_(fault), next_step_(next_step) {}

  Json problem() const { return problem_json(fault_, what(), next_step_); }

 private:
  std::string_view fault_;
  std::string_view next_step_;
};

/// Throws a Refusal if a browser says that another origin's page made the request.
void refuse_other_sites(const http::Request& request);

/// Throws HttpError (401, 429) if the route needs a login that the request lacks, or a script's is
/// wrong. Only a script is challenged, since a browser would show its own dialog.
Caller identify(Site& site, const http::Request& request, const Parameters& query, Needs needs);

/// The value of Set-Cookie that begins `session` in a browser or, without one, ends it.
std::string cookie_field(const Site& site, const http::Request& request,
                         const std::optional<Session>& session);

}  // namespace strew::web
