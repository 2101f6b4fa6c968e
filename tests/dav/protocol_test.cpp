#include <fmt/format.h>

#include <thread>

#include "served.h"
#include "vault/api/files.h"
#include "vault/api/transfer.h"

// What RFC 4918 and RFC 9110 ask for, beyond what litmus tries.
namespace strew::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::MatchesRegex;
using testing::Not;

class Protocol : public Served {
 protected:
  Protocol() { serve(); }

  Answer range(const std::string& bytes, Lines fields = {}) {
    fields.push_back("Range: bytes=" + bytes);
    return client().call("GET", "/files/f", fields);
  }
  int transfer(std::string_view method, std::string_view from, const std::string& to,
               Lines fields = {}) {
    fields.push_back("Destination: " + to);
    return client().status(method, from, fields);
  }
};

TEST_F(Protocol, TheTopListsThreeFoldersAndOnlyFilesIsWritable) {
  EXPECT_THAT(client().list("/"), ElementsAre("/files/", "/history/", "/shared/"));
  EXPECT_THAT(client().list("/shared/"), ElementsAre());
  EXPECT_THAT(client().get("/"), HasSubstr(R"(<a href="/files/">files/</a>)"));
  EXPECT_EQ(client().status("GET", "/other"), 404);

  client().put("/files/f", "x");
  for (const std::string target : {"/new", "/shared/new", "/history/new", "/history/f/new"}) {
    EXPECT_EQ(client().status("PUT", target, {}, "y"), 403) << target;
    EXPECT_EQ(client().status("MKCOL", target), 403) << target;
    EXPECT_EQ(client().status("LOCK", target, {}, lock_body()), 403) << target;
    EXPECT_EQ(transfer("MOVE", "/files/f", target), 403) << target;
    EXPECT_EQ(transfer("COPY", "/files/f", target), 403) << target;
  }
  for (const char* target : {"/", "/files/", "/history/", "/history/f/", "/shared/"}) {
    EXPECT_EQ(client().status("DELETE", target), 403) << target;
    EXPECT_EQ(transfer("MOVE", target, "/files/moved"), 403) << target;
  }
  EXPECT_EQ(transfer("COPY", "/", "/files/all"), 403);
  EXPECT_EQ(client().get("/files/f"), "x");
  EXPECT_THAT(client().call("POST", "/files/f").field("Allow"), HasSubstr("PUT"));
}

TEST_F(Protocol, Ranges) {
  client().put("/files/f", "0123456789");
  for (const auto& [asked, body, told] :
       std::vector<std::array<std::string, 3>>{{"2-4", "234", "2-4"},
                                               {"7-", "789", "7-9"},
                                               {"-2", "89", "8-9"},
                                               {"-20", "0123456789", "0-9"},
                                               {"8-99999999999999999999999", "89", "8-9"},
                                               {"0-3, 2-5, 50-60", "012345", "0-5"}}) {
    const Answer reply = range(asked);
    EXPECT_EQ(reply.status, 206) << asked;
    EXPECT_EQ(reply.body, body);
    EXPECT_EQ(reply.field("Content-Range"), "bytes " + told + "/10");
  }
  EXPECT_EQ(range("10-").status, 416);
  EXPECT_EQ(range("-0").field("Content-Range"), "bytes */10");
  for (const char* malformed : {"5-2", "x-", "-", ""}) EXPECT_EQ(range(malformed).status, 200);

  const Answer parts = range("8-9,0-1");
  const std::string type = parts.field("Content-Type");
  ASSERT_THAT(type, testing::StartsWith("multipart/byteranges; boundary="));
  EXPECT_EQ(parts.body,
            fmt::format("\r\n--{0}\r\n{1}8-9/10\r\n\r\n89\r\n--{0}\r\n{1}0-1/10\r\n\r\n01"
                        "\r\n--{0}--\r\n",
                        type.substr(type.find('=') + 1),
                        "Content-Type: application/octet-stream\r\n"
                        "Content-Range: bytes "));

  EXPECT_EQ(range("1-1", {"If-Range: " + parts.field("ETag")}).body, "1");
  EXPECT_EQ(range("1-1", {"If-Range: " + parts.field("Last-Modified")}).body, "1");
  EXPECT_EQ(range("1-1", {"If-Range: \"other\""}).body, "0123456789");
  EXPECT_EQ(client().call("HEAD", "/files/f").field("Content-Length"), "10");
}

TEST_F(Protocol, ARangeFetchesOnlyItsChunksAndCopyingMovesNoData) {
  const Bytes content = noise(40 * kMiB);
  store(other_device(), "/f", content);
  wait_until([&] { return client().status("HEAD", "/files/f") == 200; });

  const uint64_t read_before = bytes_read();
  EXPECT_TRUE(range("20000000-20000099").body == content.substr(20'000'000, 100));
  const uint64_t read_after = bytes_read();
  EXPECT_GT(read_after - read_before, 64 * kKiB);
  EXPECT_LT(read_after - read_before, 9 * kMiB);

  const uint64_t stored = data_stored();
  EXPECT_EQ(transfer("COPY", "/files/f", "/files/copy"), 201);
  EXPECT_EQ(transfer("MOVE", "/files/f", "/files/moved"), 201);
  EXPECT_EQ(transfer("COPY", client().list("/history/copy/").at(0), "/files/restored"), 201);
  await_delivery();
  EXPECT_EQ(data_stored(), stored);
  EXPECT_LT(bytes_read() - read_after, kMiB);
  EXPECT_TRUE(client().get("/files/restored") == content);
}

TEST_F(Protocol, Conditions) {
  const std::string etag =
      client().call("PUT", "/files/f", {"X-OC-Mtime: 784111777"}, "one").field("ETag");
  const auto get = [&](const std::string& field) {
    return client().status("GET", "/files/f", {field});
  };
  EXPECT_EQ(get("If-None-Match: \"x\", W/" + etag), 304);
  EXPECT_EQ(get("If-None-Match: \"x\""), 200);
  EXPECT_EQ(get("If-Match: W/" + etag), 412);
  EXPECT_EQ(get("If-Modified-Since: Sun, 06 Nov 1994 08:49:37 GMT"), 304);
  EXPECT_EQ(get("If-Modified-Since: Sunday, 06-Nov-94 08:49:37 GMT"), 304);
  EXPECT_EQ(get("If-Modified-Since: Sun Nov  6 08:49:37 1994"), 304);
  EXPECT_EQ(get("If-Modified-Since: Sun, 06 Nov 1994 08:49:36 GMT"), 200);
  EXPECT_EQ(get("If-Modified-Since: yesterday"), 200);
  EXPECT_EQ(get("If-Unmodified-Since: Sun, 06 Nov 1994 08:49:36 GMT"), 412);

  EXPECT_EQ(client().status("PUT", "/files/f", {"If-None-Match: *"}, "two"), 412);
  EXPECT_EQ(client().status("PUT", "/files/new", {"If-Match: *"}, "two"), 412);
  EXPECT_EQ(client().status("DELETE", "/files/f", {"If-Match: \"x\""}), 412);
  EXPECT_EQ(transfer("MOVE", "/files/f", "/files/g", {"If: (Not [" + etag + "])"}), 412);
  EXPECT_EQ(client().status("PUT", "/files/g", {"If: </files/f> ([\"]\"]) ([" + etag + "])"}), 201);
  EXPECT_EQ(client().status("PUT", "/files/f", {"If-Match: " + etag}, "two"), 204);
  EXPECT_EQ(client().status("PUT", "/files/f", {"If-Match: " + etag}, "three"), 412);
  EXPECT_EQ(client().get("/files/f"), "two");
}

TEST_F(Protocol, ADateSaysNothingOfAFileWhoseTimeWentBackOrStoodStill) {
  const auto put = [&](const std::string& mtime, ByteView body) {
    client().call("PUT", "/files/f", {"X-OC-Mtime: " + mtime}, body);
    return client().call("GET", "/files/f").field("Last-Modified");
  };
  const auto get_if_not = [&](const std::string& date) {
    return client().call("GET", "/files/f", {"If-Modified-Since: " + date});
  };
  const std::string good = put("1000000000", "good");
  const std::string earlier = client().list("/history/f/").at(0);
  const std::string ruined = put("1100000000", "ruined");
  ASSERT_EQ(transfer("COPY", earlier, "/files/f"), 204);
  EXPECT_EQ(get_if_not(ruined).body, "good");
  EXPECT_EQ(get_if_not(good).status, 304);
  EXPECT_EQ(client().status("PUT", "/files/f", {"If-Unmodified-Since: " + ruined}, "x"), 412);

  put("1000000000", "other");
  EXPECT_EQ(get_if_not(good).body, "other");
  EXPECT_EQ(client().call("GET", "/files/f", {"Range: bytes=1-1", "If-Range: " + good}).body,
            "other");
}

TEST_F(Protocol, ConditionsAndLocksAreJudgedAgainWhenTheBodyHasCome) {
  const auto overtaken = [&](const std::string& field, const std::function<void()>& overtake) {
    Client slow(port());
    slow.send(slow.format("PUT", "/files/f", {field, "Expect: 100-continue", "Content-Length: 4"}));
    EXPECT_EQ(slow.receive().status, 100);
    overtake();
    slow.send("slow");
    return slow.receive().status;
  };
  EXPECT_EQ(overtaken("If-None-Match: *", [&] { client().put("/files/f", "quick"); }), 412);
  EXPECT_EQ(overtaken("Accept: */*", [&] { client().lock("/files/f"); }), 423);
  EXPECT_EQ(client().get("/files/f"), "quick");
}

TEST_F(Protocol, ARefusedUploadIsNotAskedFor) {
  const Answer reply =
      client().call("PUT", "/files/no/f", {"Expect: 100-continue", "Content-Length: 5000000000"});
  EXPECT_EQ(reply.status, 409);
  EXPECT_EQ(reply.field("Connection"), "close");
  // A client that sends without asking still gets to read the refusal.
  EXPECT_EQ(client().status("PUT", "/files/no/f", {}, Bytes(20 * kMiB, 'x')), 409);
}

TEST_F(Protocol, PipelinedRequestsAndOldClients) {
  Client& raw = client();
  raw.send(raw.format("PUT", "/files/no/f", {}, "dropped") + "\r\n" +
           raw.format("PUT", "/files/f", {"Transfer-Encoding: chunked"},
                      "3;note=1\r\nabc\r\n0\r\nIf-Match: \"trailer\"\r\n\r\n") +
           "GET /files/f?query HTTP/1.0\r\n" + kLogin + "\r\n\r\n");
  EXPECT_EQ(raw.receive().status, 409);
  EXPECT_EQ(raw.receive().status, 201);
  EXPECT_EQ(raw.receive().body, "abc");
  EXPECT_EQ(raw.receive().status, 0);
}

TEST_F(Protocol, LongAndDeepListings) {
  const std::string folder = "/files/" + std::string(200, 'd') + "/";
  ASSERT_EQ(client().status("MKCOL", folder), 201);
  for (int i = 0; i < 400; ++i)
    ASSERT_EQ(client().status("MKCOL", folder + std::to_string(i)), 201);
  client().put(folder + "7/deep", "x");
  EXPECT_EQ(client().list(folder).size(), 400U);

  const Answer all = client().call("PROPFIND", "/files/");
  EXPECT_EQ(all.field("Transfer-Encoding"), "chunked");
  EXPECT_THAT(all.body, HasSubstr("<D:href>" + folder + "7/deep</D:href>"));
  EXPECT_THAT(all.body, testing::EndsWith("</D:multistatus>\n"));

  Client old(port());
  old.send("PROPFIND /files/ HTTP/1.0\r\n" + kLogin + "\r\n\r\n");
  EXPECT_TRUE(old.receive().body == all.body);
}

TEST_F(Protocol, DeadPropertiesAreStoredInTheVault) {
  client().put("/files/f", "one");
  client().patch("/files/f", R"(<D:set><D:prop xml:lang="de"><Z:note> a &amp; <![CDATA[<b>]]>&#13;)"
                             R"(<i xmlns="urn:i" Z:k="&quot;&#x10348;"><j xmlns=""/></i></Z:note>)"
                             "</D:prop></D:set>");
  client().put("/files/f", "two");
  ASSERT_EQ(transfer("COPY", "/files/f", "/files/g"), 201);
  await_delivery();

  serve(other_device());
  const std::string kept =
      R"(<Z:note xmlns:Z="urn:strew:test" xml:lang="de"> a &amp; &lt;b&gt;&#13;)"
      "<i xmlns=\"urn:i\" Z:k=\"&quot;\U00010348\"><j xmlns=\"\"></j></i></Z:note>";
  wait_until([&] { return client().status("HEAD", "/files/g") == 200; });
  EXPECT_EQ(client().properties("/files/g", "<Z:note/>")["note"].xml, kept);
  EXPECT_EQ(client().properties("/files/f")["note"].xml, kept);
  EXPECT_EQ(client().properties("/files/f", "<Z:other/>")["other"].status, 404);
}

TEST_F(Protocol, APatchIsAllOrNothing) {
  client().put("/files/f", "x");
  const auto set = [&](const std::string& second) {
    return client().patch("/files/f", "<D:set><D:prop><Z:a>1</Z:a>" + second + "</D:prop></D:set>");
  };
  Properties outcome = set("<D:getetag>e</D:getetag>");
  EXPECT_EQ(outcome["getetag"].status, 403);
  EXPECT_EQ(outcome["a"].status, 424);
  EXPECT_EQ(set("<W:Win32LastModifiedTime>soon</W:Win32LastModifiedTime>")["a"].status, 424);
  EXPECT_EQ(set("<Z:b>" + std::string(kMaxPropertiesSize, 'x') + "</Z:b>")["b"].status, 507);
  EXPECT_FALSE(client().properties("/files/f").contains("a"));
}

TEST_F(Protocol, TheExecutablePropertyIsTheMode) {
  client().put("/files/f", "x");
  const std::string tag = R"(<executable xmlns="http://apache.org/dav/props/">)";
  const auto set = [&](const std::string& value) {
    const std::string change = "<D:set><D:prop>" + tag + value + "</executable></D:prop></D:set>";
    return client().patch("/files/f", change)["executable"].status;
  };
  const auto state = [&] {
    return std::pair(client().properties("/files/f", tag + "</executable>")["executable"].text,
                     get_entry(vault(), Path::parse("/f")).version.attributes.mode);
  };
  EXPECT_THAT(state(), testing::Pair("F", 0644));
  EXPECT_EQ(set("T"), 200);
  EXPECT_EQ(set("perhaps"), 409);
  EXPECT_THAT(state(), testing::Pair("T", 0755));
  EXPECT_EQ(set("F"), 200);
  EXPECT_THAT(state(), testing::Pair("F", 0644));
}

TEST_F(Protocol, RequestsInUtf16) {
  Bytes wide = "\xFF\xFE";
  for (const char c : lock_body()) wide += {c, '\0'};
  EXPECT_EQ(client().status("LOCK", "/files/f", {}, wide), 201);
}

TEST_F(Protocol, Quota) {
  for (size_t i = 0; i < kAccounts; ++i) account(i).set_capacity(100 * kMiB);
  client().put("/files/f", noise(kMiB));
  await_delivery();
  Properties quota;
  wait_until([&] {
    quota = client().properties("/files/", "<D:quota-used-bytes/><D:quota-available-bytes/>");
    return quota["quota-available-bytes"].status == 200;
  });
  EXPECT_NEAR(std::stod(quota["quota-used-bytes"].text), 1.0 * kMiB, 0.1 * kMiB);
  EXPECT_NEAR(std::stod(quota["quota-available-bytes"].text), 190.0 * kMiB, 10.0 * kMiB);
  EXPECT_FALSE(client().properties("/files/").contains("quota-used-bytes"));
}

TEST_F(Protocol, LocksGuardMembersAndMembership) {
  ASSERT_EQ(client().status("MKCOL", "/files/d"), 201);
  client().put("/files/d/f", "x");
  client().put("/files/other", "y");
  const std::string member = client().lock("/files/d/f");
  EXPECT_THAT(client().call("DELETE", "/files/d").body, HasSubstr("<D:href>/files/d/f</D:href>"));
  EXPECT_EQ(transfer("MOVE", "/files/d", "/files/e"), 423);
  EXPECT_EQ(transfer("COPY", "/files/other", "/files/d"), 423);
  EXPECT_THAT(client().call("LOCK", "/files/d", {}, lock_body()).body, HasSubstr("424"));

  const std::string folder = client().lock("/files/d", "exclusive", {"Depth: 0"});
  EXPECT_EQ(client().status("PUT", "/files/d/f", {holding(member)}, "z"), 204);
  EXPECT_EQ(client().status("DELETE", "/files/d/f", {holding(member)}), 423);
  EXPECT_EQ(client().status("PUT", "/files/d/new", {}, "z"), 423);
  EXPECT_EQ(client().status("UNLOCK", "/files/d/f", {"Lock-Token: <" + folder + ">"}), 409);

  const std::string both = fmt::format("If: </files/d> (<{}>) </files/d/f> (<{}>)", folder, member);
  EXPECT_EQ(transfer("MOVE", "/files/d", "/files/e", {both}), 201);
  EXPECT_EQ(client().status("DELETE", "/files/e/f"), 204);
  EXPECT_EQ(client().status("MKCOL", "/files/d"), 201);
  EXPECT_EQ(client().status("PUT", "/files/d/f"), 201);
}

TEST_F(Protocol, LocksEndUnlessRefreshed) {
  const std::string token = client().lock("/files/f", "shared", {"Timeout: Second-100"});
  server_clock().sleep(std::chrono::seconds(90), {});
  EXPECT_THAT(client().properties("/files/f")["lockdiscovery"].xml, HasSubstr("Second-10<"));
  EXPECT_THAT(client().call("LOCK", "/files/f", {holding(token), "Timeout: Infinite"}).body,
              HasSubstr("Second-3600<"));
  server_clock().sleep(std::chrono::seconds(3599), {});
  EXPECT_EQ(client().status("PUT", "/files/f"), 423);
  server_clock().sleep(std::chrono::seconds(2), {});
  EXPECT_EQ(client().status("LOCK", "/files/f", {holding(token)}), 412);
  EXPECT_EQ(client().status("PUT", "/files/f"), 204);
}

TEST_F(Protocol, AFolderIsNeverPutInsideOrOverItself) {
  ASSERT_EQ(client().status("MKCOL", "/files/d"), 201);
  client().put("/files/d/f", "x");
  for (const char* method : {"COPY", "MOVE"}) {
    EXPECT_EQ(transfer(method, "/files/d", "/files/d/"), 403);
    EXPECT_EQ(transfer(method, "/files/d", "/files/d/e"), 403);
    EXPECT_EQ(transfer(method, "/files/d/f", "/files/d"), 403);
    EXPECT_EQ(transfer(method, "/files/d/f", "/files/d/f/g"), 409);
    EXPECT_EQ(transfer(method, "/files/d", "http://localhost:1/files/e"), 502);
  }
  EXPECT_EQ(transfer("COPY", "/history/d/", "/files/d/e"), 403);
  EXPECT_EQ(client().status("DELETE", "/files/d", {"Depth: 0"}), 400);
  EXPECT_EQ(client().status("PUT", "/files/d", {}, "x"), 405);
  EXPECT_EQ(client().status("PUT", "/files/e/", {}, "x"), 405);
  EXPECT_EQ(client().get("/files/d/f"), "x");
}

TEST_F(Protocol, HistoryBringsBackOverwrittenAndDeletedFiles) {
  ASSERT_EQ(client().status("MKCOL", "/files/d"), 201);
  client().put("/files/d/a.txt", "one");
  client().put("/files/d/a.txt", "two");
  ASSERT_EQ(client().status("DELETE", "/files/d"), 204);

  EXPECT_THAT(client().list("/history/"), ElementsAre("/history/d/"));
  EXPECT_THAT(client().list("/history/d/"), ElementsAre("/history/d/a.txt/"));
  const std::vector<std::string> versions = client().list("/history/d/a.txt/");
  ASSERT_EQ(versions.size(), 2U);
  EXPECT_THAT(client().properties(versions[0])["displayname"].text,
              MatchesRegex(R"(a \([-0-9]{10} [.0-9]{8} UTC [0-9a-f]{8}\)\.txt)"));
  EXPECT_EQ(client().get(versions[1]), "two");
  EXPECT_EQ(client().status("GET", versions[1] + "/below"), 404);

  EXPECT_EQ(transfer("COPY", versions[0], "/files/a.txt"), 201);
  EXPECT_EQ(client().get("/files/a.txt"), "one");
  EXPECT_EQ(transfer("COPY", versions[1], "/files/a.txt", {"Overwrite: F"}), 412);
  EXPECT_EQ(transfer("COPY", versions[1], "/files/a.txt"), 204);
  EXPECT_EQ(client().get("/files/a.txt"), "two");
  EXPECT_EQ(transfer("COPY", "/history/d/", "/files/all"), 201);
  EXPECT_EQ(client().list("/files/all/a.txt/").size(), 2U);
  EXPECT_EQ(client().status("DELETE", versions[0]), 403);
}

TEST_F(Protocol, AVersionOfALongNameFitsAFileSystem) {
  std::string name;
  for (int i = 0; i < 125; ++i) name += "%C3%A9";
  client().put("/files/" + name + ".md", "x");
  const std::string version = client().list("/history/" + name + ".md/").at(0);
  const std::string shown = client().properties(version)["displayname"].text;
  EXPECT_LE(shown.size(), 255U);
  EXPECT_THAT(shown, testing::AllOf(testing::EndsWith(").md"), Not(HasSubstr("\\x"))));
  EXPECT_EQ(client().get(version), "x");
}

TEST_F(Protocol, ASymlinkIsItsTargetsNameAndIsNeverFollowed) {
  const Scratch folder;
  write_file(folder / "tree/real/f", "content");
  std::filesystem::create_symlink("real", folder / "tree/link");
  put(vault(), folder / "tree", "/tree", {});
  EXPECT_EQ(client().get("/files/tree/link"), "real");
  EXPECT_EQ(client().call("GET", "/files/tree/link", {"Range: bytes=1-2"}).body, "ea");
  EXPECT_EQ(client().status("GET", "/files/tree/link/f"), 404);
  EXPECT_EQ(client().status("PUT", "/files/tree/link/f", {}, "x"), 409);
  EXPECT_EQ(transfer("MOVE", "/files/tree/link", "/files/moved"), 201);
  EXPECT_EQ(get_entry(vault(), Path::parse("/moved")).version.type, EntryType::symlink);
}

TEST_F(Protocol, SixtyFourClientsAtOnce) {
  std::vector<std::jthread> threads;
  std::atomic<int> winners = 0;
  for (uint64_t i = 0; i < 64; ++i) {
    threads.emplace_back([&, i] {
      Client own(port());
      const std::string folder = fmt::format("/files/{}/", i);
      const Bytes content = noise(i * 10'000, i);
      winners += int{own.status("PUT", "/files/first", {"If-None-Match: *"}, folder) == 201};
      EXPECT_EQ(own.status("MKCOL", folder), 201);
      const std::string token = own.lock(folder + "a");
      EXPECT_EQ(own.status("PUT", folder + "a", {holding(token)}, content), 204);
      EXPECT_EQ(own.status("MOVE", folder + "a", {holding(token), "Destination: " + folder + "b"}),
                201);
      EXPECT_TRUE(own.get(folder + "b") == content);
      EXPECT_THAT(own.list(folder), ElementsAre(folder + "b"));
    });
  }
  threads.clear();
  EXPECT_EQ(winners, 1);
  await_delivery();
  for (uint64_t i = 0; i < 64; ++i) {
    EXPECT_TRUE(load(other_device(), fmt::format("/{}/b", i)) == noise(i * 10'000, i));
  }
  EXPECT_EQ(warnings(), "");
}

}  // namespace
}  // namespace strew::test
