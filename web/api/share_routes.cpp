#include "overlay/sharing/outgoing.h"
#include "vault/words.h"
#include "web/api/route.h"

// The vault's own shares.
namespace strew::web {
namespace {

Json share_json(const Identity& me, const std::vector<Friend>& friends, const Share& share) {
  return {{"ref", format_reference(reference_of(me, share))},
          {"kind", kind_word(share.kind)},
          {"path", spell(share.path)},
          {"name", spell_name(share.name)},
          {"type", share.is_folder ? "dir" : "file"},
          {"size", share.size},
          {"files", share.files},
          {"created", share.created.seconds},
          {"with", recipient_names(friends, share)},
          {"tags", share.tags},
          {"description", share.description},
          {"absent", share.absent}};
}

dav::Response get_shares(const RouteCall& call) {
  const Identity me(call.vault());
  const std::vector<Friend> friends = list_friends(call.vault());
  const auto convert = [&](const Share& share) { return share_json(me, friends, share); };
  return reply({{"shares", list_json(list_shares(call.vault()), convert)}});
}

dav::Response post_shares_plan(const RouteCall& call) {
  const SharePlan plan = plan_share(call.vault(), call.in.path("path"));
  const auto place_json = [](const SharePlan::Place& place) {
    return Json{{"account", place.account},
                {"read_url", place.read_url},
                {"has_login", place.has_login},
                {"is_folder", place.is_folder}};
  };
  return reply({{"name", spell_name(plan.name)},
                {"type", plan.is_folder ? "dir" : "file"},
                {"files", plan.files},
                {"folders", plan.folders},
                {"symlinks", plan.symlinks},
                {"bytes", plan.bytes},
                {"upload_bytes", plan.upload_bytes},
                {"places", list_json(plan.places, place_json)},
                {"parity", plan.parity},
                {"left_out", list_json(plan.left_out, spell)}});
}

ShareKind kind_named(std::string_view word) {
  for (const ShareKind kind : {ShareKind::friends, ShareKind::link, ShareKind::everyone}) {
    if (kind_word(kind) == word) return kind;
  }
  throw must_be("kind", "friends, link or public");
}

ShareRequest read_share_request(const RouteCall& call, const Path& path) {
  ShareRequest request{.kind = kind_named(call.in.text("kind")),
                       .friends = get_friends(call.vault(), call.in.texts("with")),
                       .tags = call.in.texts("tags"),
                       .description = call.in.text_if_given("description").value_or("")};
  if (request.friends.empty() == (request.kind == ShareKind::friends)) {
    throw must_be("with", "given for a share with friends, and for no other");
  }
  if (request.kind == ShareKind::everyone) {
    check_labels(path.name(), request.tags, request.description);
  } else if (!request.tags.empty() || !request.description.empty()) {
    throw Error(Fault::invalid, "tags and a description are for public shares", "Leave them out.");
  }
  return request;
}

/// The problem, if that must wait.
Json tell_network(Served& served, ShareKind kind) {
  if (kind == ShareKind::link) return nullptr;
  return problem_of([&] {
    served.attendant->use_network(
        [&](Network& network) { announce(served.vault, network, Renew::nothing); });
  });
}

Json make_share(Served& served, const Path& path, const ShareRequest& request) {
  begin_commit(served.vault, "sharing");
  if (request.kind != ShareKind::link) {
    served.attendant->use_network([](Network& network) { network.peer().wait_until_joined(); });
  }
  const Share share = share_path(served.vault, path, request);
  Json object = share_json(Identity(served.vault), list_friends(served.vault), share);
  object["pending"] = tell_network(served, share.kind);
  return object;
}

dav::Response post_shares_create(const RouteCall& call) {
  const Path path = call.in.path("path");
  ShareRequest request = read_share_request(call, path);
  // What is sure to fail is refused before there is a job.
  call.vault().require_writable();
  plan_share(call.vault(), path);
  if (request.kind != ShareKind::link) {
    call.served().attendant->use_network([](Network& network) { network.peer(); });
  }
  return start_job(call, path.text(), Stoppable::yes,
                   [path, request](Served& served, const std::stop_token& stop) mutable {
                     request.stop = stop;
                     return make_share(served, path, request);
                   });
}

dav::Response post_shares_remove(const RouteCall& call) {
  Vault& vault = call.vault();
  const ShareId id = share_named_by(parse_reference(call.in.text("ref")));
  const std::vector<Friend> friends = get_friends(vault, call.in.texts("with"));
  begin_commit(vault, "unsharing");
  const Unshared done = unshare(vault, {get_share(vault, id)}, friends).at(0);
  return reply({{"ended", done.ended}, {"pending", tell_network(call.served(), done.share.kind)}});
}

}  // namespace

ApiRoutes share_routes() {
  return {{"GET", "shares", "", get_shares},
          {"POST", "shares/plan", "path", post_shares_plan},
          {"POST", "shares/create", "path kind with tags description", post_shares_create},
          {"POST", "shares/remove", "ref with", post_shares_remove}};
}

}  // namespace strew::web
