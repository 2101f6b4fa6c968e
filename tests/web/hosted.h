#pragma once

#include <gmock/gmock.h>

#include <functional>
#include <nlohmann/json.hpp>
#include <optional>

#include "cli/server.h"
#include "support/common/waiting.h"
#include "support/vaults/test_vault.h"
#include "support/webdav/client.h"

namespace strew::test {

using Json = nlohmann::json;

/// "files?path=%2Fa".
std::string with_path(std::string_view route, ByteView path, std::string_view more = "");

/// Whether `answer` is an error of the documented form, whose texts hold `words`.
testing::AssertionResult refused(const Answer& answer, int status, std::string_view fault,
                                 std::string_view words = "");
/// Whether `object` has all the fields of `expected`.
testing::AssertionResult holds(const Json& object, const Json& expected);

/// Calls the routes as the page does.
class Browser {
 public:
  explicit Browser(uint16_t port) : client_(port) {}

  /// Sends `fields` and no login of any kind.
  Answer bare(std::string_view method, std::string_view target, const Lines& fields = {},
              ByteView body = {});
  /// `route` is below /ui/api/.
  Answer call(std::string_view method, std::string_view route, Lines fields = {},
              ByteView body = {});
  Answer try_get(std::string_view route) { return call("GET", route); }
  Answer try_post(std::string_view route, const Json& body = Json::object());
  Answer try_put(ByteView path, ByteView bytes, std::string_view more = "");

  /// These throw unless the server agrees.
  Json log_in(const Json& credential = {{"password", kPassword}});
  Json get(std::string_view route);
  Json post(std::string_view route, const Json& body = Json::object());
  Json put(ByteView path, ByteView bytes, std::string_view more = "");
  Bytes read(ByteView path, std::string_view more = "");
  std::vector<std::string> names(ByteView path, std::string_view more = "");
  /// The job once it has ended.
  Json await(const Json& job);
  /// The result of the job that the route starts.
  Json run(std::string_view route, const Json& body = Json::object());

  /// Whole header lines.
  std::string cookie = "Cookie: other=1";
  std::string token = "X-Strew-Token: none";
  std::string key;

 private:
  Client client_;
};

/// A server in this process, for a vault over the folders a, b and c. Its committer is in a hurry,
/// and the clock of its logins moves only when someone sleeps.
class Host {
 public:
  Host();

  /// Each stops the server that runs. All but the first log `page` in.
  void serve_first_run();
  void serve_new_vault();
  void serve(Vault vault);

  std::filesystem::path at(const std::string& name) const { return scratch_ / name; }
  /// Folders with read access.
  std::vector<AccountSpec> specs(std::string_view letters = "abc") const;
  Json account(char letter) const;
  Vault join(const std::string& home, bool read_only = false);
  void unplug(const std::string& account) const;
  void plug(const std::string& account) const;

  cli::Server& server() { return server_.value(); }
  uint16_t port() { return server().address().port.value(); }
  Vault& vault() { return server().drive()->vault(); }
  Browser& page() { return page_.value(); }
  void await_delivery();

 private:
  Scratch scratch_;

 public:
  RecordingReporter reporter;

  FakeClock clock;
  Environment environment;
  /// These count from the next `serve`.
  cli::ServeOptions options;

 private:
  void start(std::optional<Vault> vault);

  std::optional<cli::Server> server_;
  std::optional<Browser> page_;
};

/// A vault that is being served, and a page that is logged in.
class Hosted : public testing::Test, public Host {
 protected:
  void SetUp() override { serve_new_vault(); }
};

}  // namespace strew::test
