#include "overlay/dht/responder.h"

#include "base/record.h"

namespace strew::dht {
namespace {

constexpr std::chrono::minutes kTokenPeriod{10};
constexpr size_t kTokenSize = 8;
/// A packet holds about 1,400 bytes, and a first page shares it with a list of nodes.
constexpr size_t kFirstPageBytes = 850;
constexpr size_t kPageBytes = 1200;
/// What a reply's own fields and the strew nodes that it names may take together, and what the
/// nodes may take in any case.
constexpr size_t kReplyBytes = 1200;
constexpr size_t kLeastNodeBytes = 120;

Bytes encode_item(const Item& item) {
  RecordWriter record;
  record.bytes(item.key.view()).number(item.sequence).bytes(item.bencoded);
  return record.bytes(item.signature.view()).finish();
}

/// The salt is kept apart: whoever asks for an item knows it.
Item decode_item(ByteView body) {
  RecordReader record(body);
  return {.key = record.id<PublicKey>(),
          .sequence = static_cast<int64_t>(record.number()),
          .bencoded = Bytes(record.bytes()),
          .signature = record.id<Signature>()};
}

size_t bencoded_size(const Fields& fields) {
  size_t size = 0;
  for (const auto& [name, value] : fields.values)
    size += name.size() + fields.bytes(name).size() + 8;
  return size;
}

}  // namespace

std::optional<Query> hand_query(const Store::Record& record) {
  Fields arguments;
  if (record.slot.empty()) {
    Item item = decode_item(record.body);
    item.salt = record.salt;
    if (item_target(item.key, item.salt) != record.target) return std::nullopt;
    arguments = fields_of(item);
  } else {
    arguments.set("target", record.target.view()).set("member", record.body);
  }
  return Query{kHandQuery, arguments.set("until", record.expiry)};
}

Responder::Responder(const PeerOptions& options)
    : clock_(*options.clock),
      reporter_(options.reporter),
      store_(options.state, options.limits, clock_),
      rings_(options) {}

Service::Answer Responder::answer(const Query& query, const Endpoint& from) {
  Answer answer;
  try {
    answer = dispatch(query, from);
  } catch (const std::exception&) {
    report_failure();
    answer.complete = query.name != kListQuery;
    answer.fields.set("status", static_cast<int64_t>(Status::full));
  }
  if (query.arguments.number(kNonceField)) {
    answer.fields.set(kVersionField, kProtocolVersion).set(kTokenField, token_for(from, 0));
    answer.fields.set(kOffersField, rings_.offers_at(query.local_ip) |
                                        (query.reach == Reach::open ? kOffersOpenPort : 0));
    if (query.reach == Reach::closed) answer.fields.set(kClosedField, 1);
  }
  if (query.arguments.number(kGreetingField)) {
    const std::scoped_lock lock(greeting_mutex_);
    if (on_greeting_) on_greeting_(from, query.local_ip);
  }
  return answer;
}

void Responder::on_greeting(GreetingListener listener) {
  const std::scoped_lock lock(greeting_mutex_);
  on_greeting_ = std::move(listener);
}

Service::Answer Responder::dispatch(const Query& query, const Endpoint& from) {
  const Fields& arguments = query.arguments;
  if (query.name == kListQuery || query.name == "get" || query.name == "find_node") {
    const auto target = arguments.id<NodeId>("target");
    return target ? read(query, *target, from) : Answer();
  }
  if (query.name == kRungQuery) return {rings_.pass_to_host(query, from), true};
  if (Rings::handles(query.name)) {
    return {has_token(query, from) ? rings_.answer(query, from) : reply_with(Status::refused),
            true};
  }
  // libtorrent would add the sender of a put to its routing table, even a passing client.
  const bool is_own_put = query.name == "put" && !arguments.bytes(kTokenField).empty();
  if (query.name != kAddQuery && query.name != kHandQuery && !is_own_put) return {};

  Answer answer{.complete = true};
  const Status status =
      has_token(query, from) ? write(query, from, answer.fields) : Status::refused;
  answer.fields.set("status", static_cast<int64_t>(status));
  return answer;
}

Service::Answer Responder::read(const Query& query, const NodeId& target, const Endpoint& from) {
  Answer answer = query.name == kListQuery ? list(target, query.arguments) : Answer();
  if (answer.complete || !query.arguments.number(kStrewOnlyField)) return answer;
  if (query.name == "get") {
    if (const std::optional<Item> item = find_item(target)) answer.fields = fields_of(*item);
  }
  const size_t room =
      kReplyBytes - std::min(bencoded_size(answer.fields), kReplyBytes - kLeastNodeBytes);
  answer.fields.set(kStrewNodesField, contacts_->name_strew_nodes(target, from, room));
  answer.complete = true;
  return answer;
}

Status Responder::write(const Query& query, const Endpoint& from, Fields& reply) {
  const Fields& arguments = query.arguments;
  std::optional<int64_t> until;
  if (query.name == kHandQuery) {
    until = arguments.number("until").value_or(0);
    if (*until <= clock_.now().seconds) return Status::untimely;
  }
  if (query.name == kAddQuery || (until && !arguments.bytes("member").empty())) {
    return add(arguments, from, until, reply);
  }
  const std::optional<Item> item = parse_item(arguments, arguments.bytes("salt"));
  return item ? keep(*item, from, until) : Status::refused;
}

Service::Answer Responder::list(const NodeId& target, const Fields& arguments) {
  const bool is_first = arguments.bytes("last").empty();
  const Store::Page page =
      is_first ? store_.page(target, "", Bytes(17, '\xff'), kFirstPageBytes)
               : store_.page(target, arguments.bytes("after"), arguments.bytes("last"), kPageBytes);
  RecordWriter members;
  for (const Bytes& body : page.bodies) members.bytes(body);
  Answer answer{.complete = !is_first};
  answer.fields.set("members", members.finish()).set("more", page.more ? 1 : 0);
  if (is_first && page.more) answer.fields.set("digest", store_.digest(target).view());
  return answer;
}

Status Responder::add(const Fields& arguments, const Endpoint& from, std::optional<int64_t> until,
                      Fields& reply) {
  const auto target = arguments.id<NodeId>("target");
  const ByteView body = arguments.bytes("member");
  const std::optional<Member> member = target ? parse_member(body, *target) : std::nullopt;
  if (!member) return Status::refused;
  const Timestamp now = clock_.now();
  if (!member->is_timely(now)) return Status::untimely;
  const int64_t expiry = std::min(member->expiry(now), until.value_or(INT64_MAX));
  const Status status = store_.keep({*target, member->slot(), member->issued, expiry, from.party(),
                                     Bytes(body), "", until.has_value()});
  if (status == Status::stale) reply.set("held", store_.find(*target, member->slot()).value_or(""));
  return status;
}

Status Responder::keep(const Item& item, const Endpoint& from, std::optional<int64_t> until) {
  const int64_t expiry =
      std::min(clock_.now().seconds + kRecordLifetime.count(), until.value_or(INT64_MAX));
  return store_.keep({item_target(item.key, item.salt), "", item.sequence, expiry, from.party(),
                      encode_item(item), item.salt, until.has_value()});
}

std::optional<Item> Responder::find_item(const NodeId& target) {
  try {
    if (const std::optional<Bytes> body = store_.find(target, "")) return decode_item(*body);
  } catch (const std::exception&) {
    report_failure();
  }
  return std::nullopt;
}

void Responder::keep_item(const Item& item, const Endpoint& from) {
  try {
    keep(item, from);
  } catch (const std::exception&) {
    report_failure();
  }
}

Bytes Responder::token_for(const Endpoint& from, int periods_ago) const {
  const int64_t period =
      std::chrono::steady_clock::now().time_since_epoch() / kTokenPeriod - periods_ago;
  const Digest digest =
      hmac_sha256(token_key_.view(), to_big_endian(period) + Bytes(from.ip.view()));
  return Bytes(digest.view().substr(0, kTokenSize));
}

bool Responder::has_token(const Query& query, const Endpoint& from) const {
  const ByteView token = query.arguments.bytes(kTokenField);
  return same_secret(token, token_for(from, 0)) || same_secret(token, token_for(from, 1));
}

void Responder::report_failure() {
  if (reporter_ != nullptr && !has_reported_.exchange(true)) {
    reporter_->warn(std::string("the DHT node cannot use its state: ") + current_error().what());
  }
}

}  // namespace strew::dht
