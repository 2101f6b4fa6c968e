#include "support/servers/rclone_config.h"

#include <fmt/format.h>

#include <fstream>

#include "support/servers/process.h"

namespace strew::test {

RcloneConfig::RcloneConfig() {
  std::filesystem::create_directory(storage());
  add("disk", "type = alias\nremote = " + storage().native());
}

void RcloneConfig::add(const std::string& remote, const std::string& settings) {
  text_ += fmt::format("[{}]\n{}\n", remote, settings);
  write_file_durably(file(), text_);
}

void RcloneConfig::add_webdav(const std::string& remote, const AccountSpec& spec) {
  const Address address = parse_address(spec.url);
  const Command obscure{.argv = {"rclone", "--config", "/dev/null", "obscure", "-"},
                        .input = spec.secret};
  add(remote, fmt::format("type = webdav\nurl = http://{}/\nuser = {}\npass = {}",
                          authority_of(address), address.user, output_of(obscure)));
}

AccountSpec RcloneConfig::account(const std::string& name, const std::string& remote) {
  return {name, fmt::format("rclone:{}:bridged-{}", remote, ++places_)};
}

std::vector<pid_t> rclones_of(pid_t parent) {
  std::vector<pid_t> children;
  for (const auto& entry : std::filesystem::directory_iterator("/proc")) {
    pid_t pid = 0;
    std::string name;
    char state = 0;
    pid_t its_parent = 0;
    if (entry.path().filename() == "self" || entry.path().filename() == "thread-self") continue;
    std::ifstream(entry.path() / "stat") >> pid >> name >> state >> its_parent;
    if (its_parent == parent && name == "(rclone)" && state != 'Z') children.push_back(pid);
  }
  return children;
}

}  // namespace strew::test
