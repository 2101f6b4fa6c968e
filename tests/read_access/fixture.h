#pragma once

#include "cli/device.h"
#include "providers.h"

namespace strew::test {

class ReadAccessTest : public CliTest {
 protected:
  Finished init(const std::vector<AccountSpec>& accounts) {
    return strew_.run(strew_.with_accounts({"init"}, accounts));
  }
  Finished set(const AccountSpec& account) const {
    return strew_.run({"account", "set", account.name, account.url});
  }
  Device joined(const std::vector<AccountSpec>& accounts) const {
    Device other = another_device("other");
    other.ok(other.with_accounts({"join"}, accounts));
    return other;
  }

  Finished try_to_share() {
    write_file(at("file"), bytes_);
    strew_.ok({"put", "file", "/file"});
    return strew_.run({"share", "/file", "--link"});
  }
  static std::string link_in(const Finished& shared) {
    return shared.out.substr(0, shared.out.find('\n'));
  }
  std::string share() {
    const Finished shared = try_to_share();
    EXPECT_TRUE(ended(shared, 0));
    return link_in(shared);
  }
  /// With no vault and no secret.
  Finished fetch(const std::string& link) const {
    fs::remove(at("fetched"));
    return another_device("stranger").run({"--allow-local", "fetch", link, "fetched"});
  }
  testing::AssertionResult opens(const std::string& link) const {
    testing::AssertionResult result = ended(fetch(link), 0);
    return result && contents_of(at("fetched")) != bytes_ ? testing::AssertionFailure() : result;
  }

  /// The texts of what `status` lists about read access.
  static std::string attention(const Device& device) {
    const Fields status = json_lines(device.run({"--json", "status"}).out).at(0);
    std::string texts;
    for (int i = 0; status.contains("attention/" + std::to_string(i) + "/kind"); ++i) {
      const std::string item = "attention/" + std::to_string(i);
      if (status.at(item + "/kind") == "read_access")
        texts += status.at(item + "/text") + ". " + status.at(item + "/next_step");
    }
    return texts;
  }

  /// Answers each request of this method so.
  static Meddler answering(const std::string& method, const Reply& reply) {
    return [=](const Request& request) {
      return request.method == method ? std::optional(reply) : std::nullopt;
    };
  }

  const Bytes bytes_ = noise(50'000);
};

}  // namespace strew::test
