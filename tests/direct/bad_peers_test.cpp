#include <arpa/inet.h>
#include <sys/socket.h>

#include <future>
#include <thread>

#include "base/file.h"
#include "base/os/sockets.h"
#include "direct/scene.h"
#include "overlay/direct/caller.h"
#include "overlay/direct/node_client.h"

// Each peer here is the test's own, on loopback.
namespace strew::test {
namespace {

using direct::Frame;

/// A host that accepts every ring, and leaves its lines to the test.
class ScriptedHost {
 public:
  ScriptedHost(const Signer& signer, const std::string& network)
      : card_(direct::make_card(signer, device_secret_)), peer_(start_node({network}, "")) {
    peer_->rings().listen({}, [this](const dht::Query& query, const dht::Endpoint&) {
      const std::scoped_lock lock(mutex_);
      const ByteView ring = query.arguments.bytes("ring");
      keys_ = direct::RingKeys::from(ring, device_secret_, card_);
      if (rings_.emplace(ring).second)
        line_ = peer_->transports().at(query.local_ip)->expect(keys_->caller_line(), [] {});
      const dht::Endpoint own = peer_->transports().address();
      return dht::Fields().set("answer",
                               keys_->seal_answer({direct::RingAnswer::Kind::accept, 0, own, own}));
    });
  }
  ~ScriptedHost() { peer_->rings().listen({}, nullptr); }

  /// Attends the node under the key of `signer`, which need not be the card's.
  void attend(const Signer& signer) {
    Bytes token;
    direct::ask_ring_node(peer_->router(), peer_->router().seeds().back().at, token,
                          [&](ByteView given) {
                            return attend_query(signer, card_, random_id<dht::RingPass>(), given);
                          });
  }

  /// Waits for a caller.
  direct::Channel accept(const Key& secret) {
    wait_until([this] {
      const std::scoped_lock lock(mutex_);
      return line_ && line_->has_opened();
    });
    const std::scoped_lock lock(mutex_);
    return {std::move(line_), direct::Side::host, keys_->session_key(secret)};
  }

 private:
  const Key device_secret_ = random_id<Key>();
  const dht::Card card_;
  const std::unique_ptr<dht::Peer> peer_;
  std::mutex mutex_;
  std::set<Bytes> rings_;
  std::optional<direct::RingKeys> keys_;
  std::unique_ptr<dht::Line> line_;
};

File connect_to(const dht::Endpoint& to) {
  File socket(os::open_socket(AF_INET, SOCK_STREAM, 0), "a socket");
  const sockaddr_in address{AF_INET, htons(to.port), {htonl(from_big_endian(to.ip.view()))}};
  EXPECT_EQ(
      connect(socket.descriptor(), reinterpret_cast<const sockaddr*>(&address), sizeof address), 0);
  return socket;
}

/// Whether the other end hangs up without a word.
bool is_turned_away(const File& socket) {
  char byte = 0;
  return recv(socket.descriptor(), &byte, 1, 0) <= 0;
}

Frame next_frame(direct::Channel& channel) {
  std::optional<Frame> frame;
  wait_until([&] { return (frame = channel.next()).has_value(); });
  return *frame;
}

class BadPeers : public DirectTest {
 protected:
  /// Has `link` ask a host that gets as far as the request, and then does `misdeed`.
  void ask_scripted_host(const std::function<void(direct::Channel&, uint32_t)>& misdeed) const {
    ScriptedHost host(signer_, network_);
    host.attend(signer_);
    direct::Link link(options());
    auto asker = std::async([&] { ask(link, kMiB); });
    direct::Channel channel = host.accept(secret_);
    wait_until([&] { return channel.next(), channel.is_established(); });
    channel.send({Frame::Kind::ready});
    misdeed(channel, next_frame(channel).request);
    asker.get();
  }

  const direct::LinkOptions told_ = options();
};

TEST_F(BadPeers, CannotAttendUnderAnothersKey) {
  const Signer stranger(random_id<Key>());
  dht::Peer peer({.join = {network_}});
  Bytes token;
  const auto reply = direct::ask_ring_node(
      peer.router(), node_->transports().address(), token, [&](ByteView given) {
        dht::Query query = attend_query(stranger, direct::make_card(stranger, secret_),
                                        random_id<dht::RingPass>(), given);
        query.arguments.set("k", signer_.public_key().view());
        return query;
      });
  EXPECT_TRUE(has_status(*reply, dht::Status::refused));
}

TEST_F(BadPeers, CannotPoseAsTheHostWithACardOfTheirOwn) {
  // To the caller, this is a node that lists a recipient's device as the owner's.
  ScriptedHost recipient(Signer(random_id<Key>()), network_);
  recipient.attend(signer_);
  direct::Link link(told_);
  EXPECT_TRUE(fails_with(Fault::denied, "not the owner's", [&] { ask(link, 1); }));
}

TEST_F(BadPeers, CannotJoinASessionWithoutItsKey) {
  const auto key = random_id<Key>();
  Bytes plain;
  const auto greet = [&](direct::Tls& caller, direct::Tls& host) {
    for (int flight = 0; flight < 2; ++flight) {
      caller.read(host.take_output(), plain);
      host.read(caller.take_output(), plain);
    }
  };
  direct::Tls stranger(direct::Side::caller, random_id<Key>());
  direct::Tls wary(direct::Side::host, key);
  EXPECT_TRUE(fails_with(Fault::denied, "not who it claims", [&] { greet(stranger, wary); }));
  direct::Tls fooled(direct::Side::caller, key);
  fooled.read("", plain);
  EXPECT_TRUE(fails_with(Fault::denied, "not who it claims",
                         [&] { fooled.read(wary.take_output(), plain); }));

  direct::Tls caller(direct::Side::caller, key);
  direct::Tls host(direct::Side::host, key);
  greet(caller, host);
  host.write("the name of a file");
  Bytes carried = host.take_output();
  EXPECT_THAT(carried, testing::Not(testing::HasSubstr("name")));
  carried.back() ^= 1;
  EXPECT_TRUE(fails_with(Fault::unreachable, "damaged", [&] { caller.read(carried, plain); }));
  EXPECT_EQ(plain, "");
}

TEST_F(BadPeers, LearnNeitherClaimNorAnswerFromAnothersRing) {
  const dht::Card card = direct::make_card(signer_, random_id<Key>());
  const auto keys = direct::RingKeys::to(card);
  const Bytes ring = keys.seal_ring(direct::encode_ring({{}, Bytes(kClaim), keys.proof(secret_)}));
  EXPECT_THAT(ring, testing::Not(testing::HasSubstr(kClaim)));
  const auto others = direct::RingKeys::to(card);
  EXPECT_FALSE(others.open_ring(ring));
  EXPECT_FALSE(keys.open_answer(others.seal_answer({})));
  EXPECT_NE(others.proof(secret_), keys.proof(secret_));
  EXPECT_FALSE(others.session_key(secret_) == keys.session_key(secret_));
}

TEST_F(BadPeers, ThatHostAndNeverShakeHandsAreGivenUp) {
  ScriptedHost host(signer_, network_);
  host.attend(signer_);
  direct::Link link(told_);
  EXPECT_TRUE(fails_with(Fault::unreachable, "stalled", [&] { ask(link, 1); }));
}

TEST_F(BadPeers, ThatHostAndFallSilentAreGivenUp) {
  ScriptedHost host(signer_, network_);
  host.attend(signer_);
  direct::Caller caller(told_);
  auto calling = std::async([&] { return caller.connect({}).channel.get(); });
  direct::Channel channel = host.accept(secret_);
  wait_until([&] { return channel.next(), channel.is_established(); });
  channel.send({Frame::Kind::ready});
  EXPECT_TRUE(
      fails_with(Fault::unreachable, "stopped answering", [&] { next_frame(*calling.get()); }));
}

TEST_F(BadPeers, ThatHostCannotMakeACallerTakeMoreThanItAskedFor) {
  const Bytes piece(direct::kLongestFrameBody, 'x');
  EXPECT_TRUE(fails_with(Fault::corrupt, "longer than", [&] {
    ask_scripted_host([&](direct::Channel& channel, uint32_t request) {
      channel.send({Frame::Kind::piece, request, UINT32_MAX, piece});
    });
  }));
}

TEST_F(BadPeers, ThatHostCannotChangeAnAnswersLength) {
  const Bytes piece(direct::kLongestFrameBody, 'x');
  EXPECT_TRUE(fails_with(Fault::corrupt, "protocol", [&] {
    ask_scripted_host([&](direct::Channel& channel, uint32_t request) {
      channel.send({Frame::Kind::piece, request, 1, piece});
      channel.send({Frame::Kind::piece, request, 0, piece});
    });
  }));
}

TEST_F(BadPeers, ThatFloodRequestsAreSentAway) {
  offer_.before_answer = [](ByteView, const std::stop_token& stop) {
    wait_until([&] { return stop.stop_requested(); });
  };
  const auto device = start_device(offer_);
  direct::Caller caller(told_);
  direct::Channel& channel = *caller.connect({}).channel;
  for (uint32_t number = 1; number <= 1000; ++number)
    channel.send({Frame::Kind::request, number, 0, "1"});
  EXPECT_THAT(direct::parse_failure(next_frame(channel).body).what(),
              testing::HasSubstr("too much"));
  wait_until([&] { return offer_.ended == 1; });
  EXPECT_LE(offer_.answered, 4);
}

TEST_F(BadPeers, ThatNeverReadAreCutOffAfterFewAnswers) {
  const auto device = start_device(offer_);
  direct::Caller caller(told_);
  direct::Channel& channel = *caller.connect({}).channel;
  for (uint32_t number = 1; number <= 16; ++number)
    channel.send({Frame::Kind::request, number, 0, "4000000"});
  wait_until([&] { return channel.send({Frame::Kind::alive}), offer_.ended == 1; });
  EXPECT_EQ(offer_.answered, 4);
}

TEST_F(BadPeers, ThatReadSlowlyLoseWaitingAnswersWhenTheShareEnds) {
  std::atomic<bool> has_ended = false;
  offer_.on_check = [&] {
    if (has_ended) throw Error(Fault::missing, "the share has ended");
  };
  const auto device = start_device(offer_);
  direct::Caller caller(told_);
  direct::Channel& channel = *caller.connect({}).channel;
  channel.send({Frame::Kind::request, 1, 0, "4000000"});
  wait_until([&] { return offer_.answered == 1; });
  has_ended = true;
  wait_until([&] { return offer_.ended == 1; });
  size_t arrived = 0;
  Frame frame;
  while ((frame = next_frame(channel)).kind == Frame::Kind::piece) arrived += frame.body.size();
  EXPECT_STREQ(direct::parse_failure(frame.body).what(), "the share has ended");
  EXPECT_LT(arrived, 2 * kMiB);
}

TEST_F(BadPeers, ThatOpenManySessionsAreToldThatTheHostIsBusy) {
  const auto device = start_device(offer_);
  std::list<direct::Link> links;
  while (links.size() < 12) EXPECT_EQ(ask(links.emplace_back(told_), 1), pattern_of(1));
  direct::Link late(told_);
  EXPECT_TRUE(fails_with(Fault::unreachable, "too many callers", [&] { ask(late, 1); }));
}

TEST_F(BadPeers, ThatFloodRingsReachTheOfferSeldom) {
  const auto device = start_device(offer_);
  dht::Peer flooder({.join = {network_}});
  const dht::Endpoint node = node_->transports().address();
  Bytes token;
  dht::Fields arguments = dht::Fields().set("k", signer_.public_key().view());
  const auto card = direct::ask_ring_node(flooder.router(), node, token, [&](ByteView given) {
                      return dht::Query{dht::kFindQuery, arguments.set("st", given)};
                    })->id<dht::Card>("cards");
  const auto ring = [&](ByteView with_token) {
    arguments.set("card", card->view()).set("st", with_token);
    arguments.set("ring", direct::RingKeys::to(*card).seal_ring(direct::encode_ring({})));
    return dht::Request{node, {dht::kRingQuery, arguments}};
  };
  // Without a token the sender's address may be another's, so nothing is passed on.
  EXPECT_TRUE(has_status(*flooder.router().ask({ring("")}).front(), dht::Status::refused));

  std::vector<dht::Request> rings;
  while (rings.size() < 200) rings.push_back(ring(token));
  const Instant start = direct::real_time();
  flooder.router().ask(rings);
  direct::Link link(told_);
  std::this_thread::sleep_for(std::chrono::seconds(2));
  const auto seconds = std::chrono::ceil<std::chrono::seconds>(direct::real_time() - start).count();
  EXPECT_THAT(offer_.rings.load(), testing::AllOf(testing::Gt(0), testing::Le(20 * (seconds + 1))));
  EXPECT_EQ(ask(link, 1), pattern_of(1));
}

TEST_F(BadPeers, ThatConnectUnaskedAreTurnedAway) {
  const auto device = start_device(offer_);
  for (dht::Peer* peer : {node_.get(), device->peer.get()}) {
    EXPECT_TRUE(is_turned_away(connect_to(peer->transports().address())));
  }
}

TEST_F(BadPeers, ThatFloodConnectionsLeaveAWayOut) {
  dht::Transport& flooded = *node_->transports().at(dht::kThisMachine.ip);
  const auto waiting = flooded.expect(random_id<dht::LineId>(), [] {});
  std::vector<File> flood;
  while (flood.size() < 300) {
    flood.push_back(connect_to(flooded.address()));
    // The listening socket's queue is short.
    std::this_thread::sleep_for(std::chrono::milliseconds(2));
  }
  dht::Transport caller({flooded.address().ip, 0}, nullptr);
  const auto id = random_id<dht::LineId>();
  const auto expected = caller.expect(id, [] {});
  const auto dialled = flooded.dial(id, {caller.address()}, [] {});
  wait_until([&] { return expected->has_opened() || expected->ending(); });
  EXPECT_TRUE(expected->has_opened());
  EXPECT_TRUE(std::ranges::all_of(flood, is_turned_away));
  EXPECT_FALSE(waiting->has_opened());
}

}  // namespace
}  // namespace strew::test
