#include <algorithm>

#include "overlay/sharing/incoming.h"
#include "overlay/sharing/outgoing.h"
#include "vault/api/words.h"
#include "web/api/route.h"

// Friends and networks, and the shares that come through them.
namespace strew::web {
namespace {

constexpr uint64_t kHitsByDefault = 100;

Json friend_json(const Friend& one) { return {{"name", one.name}, {"id", format_id(one.id)}}; }

http::Response get_friend_list(const RouteCall& call) {
  const Vault& vault = call.vault();
  return reply({{"id", format_id(Identity(vault).id())},
                {"friends", list_json(list_friends(vault), friend_json)},
                {"networks", list_networks(vault)}});
}

http::Response post_friends_add(const RouteCall& call) {
  const PersonId id = parse_id(call.in.text("id"));
  call.drive().begin_edit();
  const std::optional<std::string> former = name_of_friend(call.vault(), id);
  const Friend added = add_friend(call.vault(), call.in.text("name"), id);
  call.drive().end_edit();
  auto answer = friend_json(added);
  if (former) answer["former_name"] = *former;
  return reply(answer);
}

http::Response post_friends_remove(const RouteCall& call) {
  const Friend removed = get_friend(call.vault(), call.in.text("name"));
  call.drive().begin_edit();
  const Pending pending = unfriend(call.vault(), call.drive().network().user(), removed.id);
  call.drive().end_edit();
  Json object = friend_json(removed);
  object["pending"] = problem_json(pending);
  return reply(object);
}

http::Response post_networks_join(const RouteCall& call) {
  const std::string name = network_name(call.in.text("network"));
  call.drive().begin_edit();
  join_network(call.vault(), name);
  call.drive().end_edit();
  const Json problem = problem_of([&] { dht::Peer({.join = {name}}).wait_until_joined(); });
  return reply({{"network", name}, {"problem", problem}});
}

http::Response post_networks_leave(const RouteCall& call) {
  const std::string name = network_name(call.in.text("network"));
  call.drive().begin_edit();
  leave_network(call.vault(), name);
  call.drive().end_edit();
  return reply({{"network", name}});
}

Json inbox_json(const InboxItem& item) {
  const ShareEntry& entry = item.entry;
  return {{"ref", format_reference(item.reference())},
          {"from", item.from.name},
          {"from_id", format_id(item.from.id)},
          {"name", spell_name(entry.name)},
          {"type", entry.is_folder ? "dir" : "file"},
          {"size", entry.size},
          {"files", entry.files},
          {"created", entry.created.seconds},
          {"direct", entry.ticket.direct().has_value()}};
}

http::Response get_inbox(const RouteCall& call) {
  const Json problem = problem_of([&] { call.drive().inbox().poll_now(); });
  Json shares = Json::array();
  for (const Friend& sender : list_friends(call.vault())) {
    for (const InboxItem& item : known_shares(call.vault(), sender))
      shares.push_back(inbox_json(item));
  }
  return reply({{"shares", shares}, {"problem", problem}});
}

std::vector<Found> find_shares(const RouteCall& call, size_t most) {
  if (call.in.has("q") == call.in.has("like")) {
    throw Error(Fault::invalid, "a search takes either words or a file that it should be like");
  }
  const std::optional<std::string> words = call.in.text_if_given("q");
  const dht::Sketch sketch = words ? dht::Sketch() : sketch_of(call.vault(), call.in.path("like"));
  Reporter& reporter = call.vault().environment().reporter;
  std::vector<Found> hits;
  call.drive().network().use([&](Network& network) {
    hits = words ? find_by_words(network, *words, most, reporter)
                 : find_alike(network, sketch, most, reporter);
  });
  return hits;
}

http::Response get_search(const RouteCall& call) {
  const uint64_t limit = call.in.count_if_given("limit").value_or(kHitsByDefault);
  const std::vector<Found> hits = find_shares(call, limit);
  const std::vector<Friend> friends = list_friends(call.vault());
  const auto hit_json = [&](const Found& hit) {
    const Card& card = hit.card;
    const auto known = std::ranges::find(friends, card.publisher, &Friend::id);
    Json object = {{"ref", format_reference(hit.reference)},
                   {"name", spell_name(card.name)},
                   {"type", card.is_folder ? "dir" : "file"},
                   {"size", card.size},
                   {"description", card.description},
                   {"publisher", format_id(card.publisher)},
                   {"friend", known == friends.end() ? Json() : Json(known->name)}};
    if (call.in.has("like")) object["likeness_percent"] = static_cast<uint64_t>(hit.likeness * 100);
    return object;
  };
  return reply({{"hits", list_json(hits, hit_json)}});
}

http::Response post_open(const RouteCall& call) {
  ShareHandles& shares = call.drive().share_handles();
  const Reference reference = parse_reference(call.in.text("ref"));
  const std::optional<std::string> handle =
      shares.open(reference, call.in.flag("contact_owner", true));
  if (!handle) {
    const auto* link = std::get_if<Ticket>(&reference);
    const Json networks = link != nullptr ? Json(link->direct().value().networks) : Json::array();
    return reply({{"share", nullptr}, {"direct", true}, {"networks", networks}});
  }
  const ReceivedShare share = shares.get(*handle);
  const Entry top = share.top();
  return reply({{"share", *handle},
                {"name", spell_name(top.name)},
                {"type", type_name(top.version.type)},
                {"size", share.size()},
                {"direct", share.is_direct()}});
}

}  // namespace

ApiRoutes friend_routes() {
  return {{"GET", "friends", "", get_friend_list},
          {"POST", "friends/add", "name id", post_friends_add},
          {"POST", "friends/remove", "name", post_friends_remove},
          {"POST", "networks/join", "network", post_networks_join},
          {"POST", "networks/leave", "network", post_networks_leave},
          {"GET", "inbox", "", get_inbox},
          {"GET", "search", "q like limit", get_search},
          {"POST", "open", "ref contact_owner", post_open}};
}

}  // namespace strew::web
