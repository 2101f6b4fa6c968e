#include <fmt/format.h>

#include "support/servers/servers.h"

namespace strew::test {
namespace {

// Loading Swift takes seconds, so one interpreter loads it and forks the four servers. They keep
// their user and process group, and log to standard error rather than to the machine's syslog.
constexpr const char* kLauncher = R"(
import configparser, logging, os, sys
from swift.common import utils
utils.ThreadSafeSysLogHandler = lambda **settings: logging.NullHandler()
from swift.common import ring, wsgi
wsgi.drop_privileges = lambda user: None
wsgi.clean_up_daemon_hygiene = lambda: None
import swift.account.server, swift.container.server, swift.obj.server, swift.proxy.server

for name in 'object', 'container', 'account':
    if os.path.exists(name + '.ring.gz'):
        continue
    settings = configparser.ConfigParser()
    settings.read(name + '.conf')
    builder = ring.RingBuilder(2, 1, 1)
    builder.add_dev(dict(id=0, region=1, zone=1, ip='127.0.0.1', device='disk', weight=1,
                         port=int(settings['DEFAULT']['bind_port'])))
    builder.rebalance()
    builder.get_ring().save(name + '.ring.gz')
for name in 'object', 'container', 'account', 'proxy':
    if os.fork() == 0:
        sys.exit(wsgi.run_wsgi(os.path.abspath(name + '.conf'), name + '-server', verbose=True))
os.wait()
)";

// Creates a container that the second user may read, through Swift's own API.
constexpr const char* kGrant = R"(
import http.client, sys
def ask(method, path, headers):
    server = http.client.HTTPConnection('127.0.0.1', int(sys.argv[1]))
    server.request(method, path, headers=headers)
    reply = server.getresponse()
    assert reply.status < 300, reply.status
    return reply
login = ask('GET', '/auth/v1.0', {'X-Auth-User': 'test:rw', 'X-Auth-Key': 'secret/key+1'})
ask('PUT', '/v1/AUTH_test/' + sys.argv[2],
    {'X-Auth-Token': login.getheader('X-Auth-Token'), 'X-Container-Read': 'test:ro'})
)";

/// The time-outs are long because no updater runs: an update that is put off never reaches the
/// bucket's listing.
std::string settings_of(std::string_view name, const Scratch& folder, uint16_t port,
                        std::string_view filters = {}) {
  return fmt::format(R"([DEFAULT]
bind_ip = 127.0.0.1
bind_port = {2}
workers = 0
log_level = ERROR
swift_dir = {1}
devices = {1}/storage
mount_check = false
fallocate_reserve = 0
conn_timeout = 120
node_timeout = 120
container_update_timeout = 120
error_suppression_interval = 0
account_autocreate = true
[pipeline:main]
pipeline = {3} {0}-server
[app:{0}-server]
use = egg:swift#{0}
)",
                     name, folder.path().native(), port, filters);
}

std::string proxy_settings(const Scratch& folder, uint16_t port, uint16_t cache_port) {
  const std::vector<std::pair<std::string, std::string>> filters = {
      {"catch_errors", ""},
      {"gatekeeper", ""},
      {"memcache", fmt::format("memcache_servers = 127.0.0.1:{}", cache_port)},
      {"listing_formats", ""},
      // Small pages, so that tests reach the second.
      {"s3api", "max_bucket_listing = 25"},
      {"tempauth", "user_test_rw = secret/key+1 .admin\nuser_test_ro = looking"},
      {"copy", ""},
      {"slo", ""},
      {"dlo", ""},
      {"versioned_writes", "allow_object_versioning = true"},
      {"symlink", ""}};
  std::string names;
  std::string sections;
  for (const auto& [name, setting] : filters) {
    names += name + ' ';
    sections += fmt::format("[filter:{0}]\nuse = egg:swift#{0}\n{1}\n", name, setting);
  }
  return settings_of("proxy", folder, port, names) + sections;
}

}  // namespace

SwiftServer::SwiftServer() {
  const Scratch& folder = scratch();
  std::filesystem::create_directory(storage() / "disk");
  write_file(folder / "object.conf", settings_of("object", folder, objects_.number()));
  write_file(folder / "container.conf", settings_of("container", folder, containers_.number()));
  write_file(folder / "account.conf", settings_of("account", folder, accounts_.number()));
  write_file(folder / "proxy.conf", proxy_settings(folder, port(), cache_.number()));
  launch({{.argv = {"/usr/bin/python3", "-I", "-c", kLauncher}, .folder = folder.path()},
          {{"memcached", "-l", "127.0.0.1", "-p", std::to_string(cache_.number()), "-U", "0", "-m",
            "16", "-t", "1", "-u", "nobody"}}},
         {cache_.number(), objects_.number(), containers_.number(), accounts_.number()});
}

AccountSpec SwiftServer::account(const std::string& name) {
  return {name, fmt::format("s3+http://test%3Arw@127.0.0.1:{}/{}/strew", port(), fresh_place()),
          "secret/key+1"};
}

AccountSpec SwiftServer::account_with_reader(const std::string& name, bool apart) {
  AccountSpec spec = account(name);
  Address address = parse_address(spec.url);
  if (apart) address.shared = '/' + fresh_place() + "/shared";
  const std::string path = apart ? address.shared : address.path + "/shared";
  output_of({{"/usr/bin/python3", "-I", "-c", kGrant, std::to_string(port()),
              path.substr(1, path.find('/', 1) - 1)}});
  address.read = fmt::format("s3+http://test%3Aro@127.0.0.1:{}{}", port(), path);
  return {name, format_address(address), spec.secret, "looking"};
}

}  // namespace strew::test
