#include <gmock/gmock.h>

#include <csignal>
#include <thread>

#include "overlay/dht/values.h"
#include "support/common/observers.h"
#include "support/common/scratch.h"
#include "support/network/searching.h"
#include "support/servers/process.h"

namespace strew::test {
namespace {

using testing::HasSubstr;

Command bootstrap(std::vector<std::string> arguments) {
  arguments.insert(arguments.begin(), STREW_BOOTSTRAP);
  return {.argv = std::move(arguments)};
}

std::string address_of(const Process& node) {
  while (node.running() && !node.out().ends_with('\n')) {
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }
  const std::string line = node.out();
  if (!line.starts_with("Listening on 127.0.0.1:")) throw std::runtime_error(line + node.err());
  return line.substr(line.rfind(' ') + 1, line.size() - line.rfind(' ') - 2);
}

class Bootstrap : public testing::Test {
 protected:
  Command node(const std::string& state, const std::string& listen = "127.0.0.1:0") const {
    return bootstrap({"--listen", listen, "--state", scratch_ / state});
  }

  Scratch scratch_;
  const Signer signer_{random_id<Key>()};
};

TEST_F(Bootstrap, KeepsValuesAndPostingsThroughAKillAndAStop) {
  {
    Process first(node("new/state"));
    dht::Peer writer({.join = {address_of(first)}});
    dht::put_value(writer, {signer_, "salt", noise(3000)});
    dht::publish(writer, signer_, {.id = "1", .payload = "found", .texts = {"holiday"}});
    first.signal(SIGKILL);
    first.wait();
  }
  for (const int ending : {SIGTERM, SIGINT}) {
    Process again(node("new/state"));
    dht::Peer reader({.join = {address_of(again)}});
    EXPECT_EQ(dht::get_value(reader, {signer_.public_key(), "salt"}).value().bytes, noise(3000));
    EXPECT_EQ(dht::search_words(reader, "holliday").at(0).payload, "found");
    again.signal(ending);
    const Finished finished = again.wait();
    EXPECT_EQ(finished.exit_code, 0);
    EXPECT_EQ(finished.err, "");
  }
}

TEST_F(Bootstrap, JoinsAnotherNodeAndObeysItsLimit) {
  const Process first(node("first"));
  Command command = node("second");
  command.argv.insert(command.argv.end(), {"--join", address_of(first), "--max-size", "1"});
  const Process second(command);
  dht::Peer writer({.join = {address_of(first)}});
  dht::put_value(writer, {signer_, "", "value"});

  // The second holds nothing, so the value is found only once it leads to the first.
  dht::Peer reader({.join = {address_of(second)}});
  while (!dht::get_value(reader, {signer_.public_key(), ""})) {
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }
  first.signal(SIGKILL);
  EXPECT_TRUE(fails_with(Fault::full, "no room", [&] {
    dht::put_value(reader, {signer_, "other", "value"});
  }));
}

TEST_F(Bootstrap, RefusesAPortOrAStateInUseAndADamagedState) {
  const Process first(node("state"));
  const std::string address = address_of(first);
  write_file(scratch_ / "damaged/dht.sqlite", noise(8192));
  for (const auto& [command, words] : {std::pair(node("state"), "another node keeps its state"),
                                       std::pair(node("other", address), "cannot listen on"),
                                       std::pair(node("damaged"), "is damaged")}) {
    const Finished finished = run_command(command);
    EXPECT_EQ(finished.exit_code, 1);
    EXPECT_THAT(finished.err, HasSubstr(words));
  }
}

TEST_F(Bootstrap, ExplainsItselfAndWrongUsage) {
  EXPECT_THAT(output_of(bootstrap({"--help"})), HasSubstr("--listen HOST:PORT --state DIR"));
  EXPECT_THAT(output_of(bootstrap({"--version"})), testing::StartsWith("strew-bootstrap 0."));
  for (const auto& [command, words] :
       {std::pair(bootstrap({}), "--listen is needed"),
        std::pair(bootstrap({"--listen", "127.0.0.1:0"}), "--state is needed"),
        std::pair(bootstrap({"--listen"}), "'--listen' needs a value"),
        std::pair(bootstrap({"--loud"}), "no option '--loud'"),
        std::pair(bootstrap({"-xy"}), "no option '-x'"),
        std::pair(bootstrap({"--max-postings", "many"}), "'many' is no count"),
        std::pair(bootstrap({"stray"}), "'stray' was not expected"),
        std::pair(node("state", "6881"), "'6881' is not a network address")}) {
    const Finished finished = run_command(command);
    EXPECT_EQ(finished.exit_code, 2) << words;
    EXPECT_THAT(finished.err, HasSubstr(words));
  }
}

}  // namespace
}  // namespace strew::test
