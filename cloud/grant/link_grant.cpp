#include "cloud/grant/link_grant.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/text.h"
#include "cloud/address/auto_read.h"
#include "cloud/address/read_address.h"
#include "cloud/address/url_text.h"
#include "cloud/dav/dav_listing.h"
#include "cloud/grant/ocs_answer.h"
#include "cloud/http/http_client.h"
#include "cloud/http/xml.h"
#include "crypto/hash.h"

namespace strew {
namespace {

/// About 20,000 shares, or 80,000 files.
constexpr uint64_t kLongestOcsAnswer = 32 * kMiB;

class LinkGrant final : public ReadGrant {
 public:
  LinkGrant(const Address& shared, const std::string& secret, ByteView owner, Clock& clock)
      : ReadGrant(clock),
        shared_(shared),
        folder_(ocs_folder_at(shared.path).value()),
        http_(shared, secret, clock, {}),
        label_(owner.empty() ? "strew" : "strew " + sha256(owner).hex().substr(0, 16)) {}

  std::string steps_to_make() const override {
    return fmt::format(
        "Have the administrator allow public links that need no password and no expiry date, and "
        "try again. Or make a view-only public link to the folder {} yourself, take the TOKEN that "
        "follows /s/ in it, and write read={} in place of read=auto. That needs Nextcloud 29 or "
        "later; for ownCloud, write read={}. If the link must have a password, put anonymous@ "
        "before the host (public@ for ownCloud), and give the password as the read secret. If it "
        "must expire, all shares stop on that day unless you extend it.",
        quote(folder_.path), address_of({.token = "TOKEN"}),
        address_of({.token = "TOKEN", .is_owncloud = true}));
  }

  std::string steps_to_withdraw() const override {
    return fmt::format("To do it by hand, delete the public link {} of the folder {} at {}.",
                       quote(label_), quote(folder_.path), http_.server());
  }

 private:
  std::optional<Granted> look(const Call& call) override {
    const std::optional<PublicLink> link = own_link(call);
    if (!link || !link->expiration.empty()) return std::nullopt;
    return Granted{address_of(*link), link->token};
  }

  Granted create(const Call& call) override {
    std::optional<PublicLink> link = own_link(call);
    if (!link) {
      // An empty date asks for none, in place of the server's default.
      const std::string form =
          fmt::format("path={0}&shareType=3&permissions=1&expireDate=&label={1}&name={1}",
                      percent_encode(folder_.path), percent_encode(label_));
      link = own_among(require(ask("POST", "", form, call), "make a public link"));
    }
    // Nextcloud before 15 answers with the folder's one link, which may be the user's.
    if (!link) throw Error(Fault::denied, http_.server() + " did not give the link its label");
    if (!link->expiration.empty()) {
      const std::optional<PublicLink> changed =
          own_among(ask("PUT", '/' + link->id, "expireDate=", call));
      if (!changed || !changed->expiration.empty()) {
        throw Error(Fault::denied,
                    fmt::format("{} insists that a public link expires, this one on {}",
                                http_.server(), printable(link->expiration.substr(0, 10))));
      }
    }
    return {address_of(*link), link->token};
  }

  bool destroy(const std::string& mark, const Call& call) override {
    const auto sought_among = [&](OcsAnswer answer) {
      std::erase_if(answer.links, [&](const PublicLink& link) {
        return mark.empty() ? link.label != label_ : link.token != mark;
      });
      return answer.links;
    };
    std::vector<PublicLink> links = sought_among(shares_of_folder(call));
    // A link follows its folder to another name.
    if (links.empty() && !mark.empty())
      links = sought_among(require(ask("GET", "", "", call), "list the shares"));
    // A 404 to this may also mean that the folder is locked, so only a listing shows a link gone.
    for (const PublicLink& link : links)
      require(ask("DELETE", '/' + link.id, "", call), "delete the public link");
    return !links.empty();
  }

  std::optional<std::string> find_foreign_file(const Call& call) override {
    const HttpReply reply = propfind("1", call);
    if (reply.overlong)
      throw Error(Fault::denied, "the shared folder holds too many files to judge");
    const XmlElement listing = XmlElement::parse(reply.body, "DAV:");
    if (reply.status != 207 || !listing.is("multistatus")) throw http_.failure(reply);
    for (const XmlElement& response : listing.children("response")) {
      const std::string href(trimmed(response.child("href").text()));
      std::string path = percent_decode(href).value_or(href);
      if (path.ends_with('/')) path.pop_back();
      std::string name = path.substr(path.rfind('/') + 1);
      // A proxy may have changed the start of the path.
      const std::optional<OcsFolder> found = ocs_folder_at(path);
      if (!(found && found->path == folder_.path) && !is_shared_file(name)) return name;
    }
    return std::nullopt;
  }

  std::string address_of(const PublicLink& link) const {
    const char* door =
        link.is_owncloud ? "/remote.php/dav/public-files/" : "/public.php/dav/files/";
    return format_read_address({{.kind = AccountKind::dav,
                                 .tls = shared_.tls,
                                 .host = shared_.host,
                                 .port = shared_.port,
                                 .path = folder_.root + door + link.token}});
  }

  std::optional<PublicLink> own_among(const OcsAnswer& answer) const {
    const auto found = std::ranges::find(answer.links, label_, &PublicLink::label);
    return found == answer.links.end() ? std::nullopt : std::optional(*found);
  }

  std::optional<PublicLink> own_link(const Call& call) { return own_among(shares_of_folder(call)); }

  /// A folder that is not there has none.
  OcsAnswer shares_of_folder(const Call& call) {
    OcsAnswer answer = ask("GET", "?path=" + percent_encode(folder_.path), "", call);
    return answer.status == 404 ? OcsAnswer() : require(std::move(answer), "list the shares");
  }

  OcsAnswer require(OcsAnswer answer, std::string_view deed) const {
    if (answer.status == 200) return answer;
    throw Error(Fault::denied, fmt::format("{} refused to {} for the folder {} (status {}, {})",
                                           http_.server(), deed, quote(folder_.path), answer.status,
                                           printable(answer.message.substr(0, 200))));
  }

  HttpReply propfind(const std::string& depth, const Call& call) {
    return http_.send({.method = "PROPFIND",
                       .target = percent_encode_path(shared_.path + '/'),
                       .headers = {{"Depth", depth}, {"Content-Type", "application/xml"}},
                       .body = kDavListingQuestion,
                       .limit = kLongestOcsAnswer},
                      call);
  }

  /// Returns any answer of the API's own, but for an outage or a refused login.
  OcsAnswer ask(const std::string& method, const std::string& rest, const std::string& form,
                const Call& call) {
    // Without TLS the password goes only to a server that has asked for it, and the API may not
    // ask.
    if (!shared_.tls && !is_logged_in_) {
      if (const HttpReply reply = propfind("0", call); reply.status == 401)
        throw http_.failure(reply);
      is_logged_in_ = true;
    }
    HttpRequest request{.method = method,
                        .target = percent_encode_path(folder_.root) +
                                  "/ocs/v2.php/apps/files_sharing/api/v1/shares" + rest,
                        .headers = {{"OCS-APIRequest", "true"}, {"Accept", "application/xml"}},
                        .body = form,
                        .limit = kLongestOcsAnswer};
    if (!form.empty()) request.headers["Content-Type"] = "application/x-www-form-urlencoded";
    const HttpReply reply = http_.send(request, call);
    std::optional<OcsAnswer> answer = reply.overlong ? std::nullopt : read_ocs_answer(reply.body);
    if (reply.status == 401 || reply.status == 429 || reply.status >= 500)
      throw http_.failure(reply, answer ? answer->message : "");
    if (answer) return *std::move(answer);
    throw Error(
        Fault::denied,
        fmt::format("{} does not answer as the share API of Nextcloud or ownCloud (HTTP {})",
                    http_.server(), reply.status));
  }

  const Address shared_;
  const OcsFolder folder_;
  HttpClient http_;
  const std::string label_;
  bool is_logged_in_ = false;
};

}  // namespace

std::shared_ptr<ReadGrant> open_link_grant(const Address& shared, const std::string& secret,
                                           ByteView owner, Clock& clock) {
  return std::make_shared<LinkGrant>(shared, secret, owner, clock);
}

}  // namespace strew
