#include "cloud/wrap/wrap.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "base/text.h"
#include "cloud/imap/message.h"
#include "cloud/names.h"
#include "cloud/wrap/part_writer.h"

namespace strew {
namespace {

bool has_file(Account& files, const std::string& name, const Call& call) {
  try {
    std::array<char, 1> first{};
    files.read(name, 0, first, call);
    return true;
  } catch (const Error& error) {
    if (error.fault() != Fault::missing) throw;
    return false;
  }
}

class WrappedAccount final : public Account {
 public:
  WrappedAccount(std::shared_ptr<Account> files, const Wrapping& wrapping,
                 PartReader::Refusal refusal)
      : files_(std::move(files)),
        reader_(*files_, cheapest_carrier(wrapping), refusal),
        catalog_(*files_, reader_),
        writer_(*files_, catalog_, wrapping) {}

  void create(const Call& call) override { files_->create(call); }

  void put(const std::string& name, ByteView bytes, const Call& call) override {
    change(name, [&] { writer_.put(name, bytes, call); });
  }

  Bytes get(const std::string& name, uint64_t limit, const Call& call) override {
    try {
      return reader_.get(name, limit, call);
    } catch (const Error& error) {
      // A plain vault must not pass for an empty place.
      if (error.fault() != Fault::missing || name != kMarkerName) throw;
      if (!has_file(*files_, name, call)) throw;
      throw Error(Fault::unreachable,
                  "its place holds a vault that was stored without accepts= and max-object=",
                  "Leave those options out, or choose another place.");
    }
  }

  size_t read(const std::string& name, uint64_t offset, MutableBytes out,
              const Call& call) override {
    return reader_.read(name, offset, out, call);
  }

  std::vector<ObjectInfo> list(const std::string& folder, const Call& call) override {
    return catalog_.list(folder, call);
  }

  void remove(const std::string& name, const Call& call) override {
    change(name, [&] { writer_.remove(name, call); });
  }

  std::optional<uint64_t> free_bytes(const Call& call) override { return files_->free_bytes(call); }

 private:
  template <typename Action>
  void change(const std::string& name, Action action) {
    try {
      action();
    } catch (const Error&) {
      reader_.forget(name);
      throw;
    }
    reader_.forget(name);
  }

  const std::shared_ptr<Account> files_;
  PartReader reader_;
  Catalog catalog_;
  PartWriter writer_;
};

[[noreturn]] void refuse_wrapping(const std::string& cause) {
  throw Error(Fault::conflict, cause,
              Advice("Keep those options as they are, or store everything anew in another place.")
                  .then(NextStep::replace_account));
}

bool is_in_a_vault_folder(std::string_view name) {
  const std::string_view folder = name.substr(0, name.find('/'));
  return folder == "keys" || folder == "heads" || folder == "index" || folder == "data" ||
         folder == "shared";
}

void check_file_fits(const ObjectInfo& file, const Wrapping& wrapping) {
  const std::optional<FileName> name = FileName::parse(file.name);
  if (!name || !is_in_a_vault_folder(file.name)) return;
  if (!wrapping.accepts.empty() && std::ranges::count(wrapping.accepts, name->kind) == 0) {
    refuse_wrapping(fmt::format("it holds {} files, which the new accepts= does not name",
                                names_of(name->kind).extension));
  }
  if (file.size > wrapping.max_object.value_or(UINT64_MAX)) {
    refuse_wrapping(fmt::format("it holds a file of {}, which is more than the new max-object=",
                                format_size(file.size)));
  }
}

}  // namespace

std::shared_ptr<Account> with_wrapping(std::shared_ptr<Account> files, const Wrapping& wrapping) {
  if (wrapping.is_plain()) return files;
  return std::make_shared<WrappedAccount>(std::move(files), wrapping, PartReader::Refusal::certain);
}

std::shared_ptr<Account> with_wrapping_for_recipient(std::shared_ptr<Account> files,
                                                     const Wrapping& wrapping) {
  if (wrapping.is_plain()) return files;
  return std::make_shared<WrappedAccount>(std::move(files), wrapping,
                                          PartReader::Refusal::maybe_absence);
}

AccountSpec rewrapped(AccountSpec spec, const Wrapping& wrapping) {
  Address address = parse_address(spec.url);
  address.wrapping = wrapping;
  spec.url = format_address(address);
  return spec;
}

Wrapping wrapping_for(const Address& address) {
  Wrapping wrapping = address.wrapping;
  if (address.kind == AccountKind::imap && wrapping.max_object) {
    wrapping.max_object = largest_object_in_message(*wrapping.max_object);
  }
  return wrapping;
}

uint64_t room_at(const Address& address, const Footprint& footprint) {
  if (address.kind != AccountKind::imap) return footprint.bytes;
  // Each further message has an envelope of its own, and may end in a short line.
  return message_size(footprint.bytes) + (footprint.files - 1) * message_size(1);
}

uint64_t stored_size(const Address& address, uint64_t size) {
  return room_at(address, address.wrapping.is_plain() ? Footprint{size}
                                                      : footprint_of(wrapping_for(address), size));
}

std::optional<Wrapping> find_wrapping(Account& files, const Call& call) {
  for (const CarrierKind kind : kCarrierKinds) {
    if (!has_file(files, FileName{std::string(kMarkerName), kind}.text(), call)) continue;
    return kind == CarrierKind::raw ? Wrapping{.max_object = kGiB} : Wrapping{.accepts = {kind}};
  }
  return std::nullopt;
}

void check_wrapping_fits(Account& files, const Wrapping& wrapping, const Call& call) {
  if (has_file(files, std::string(kMarkerName), call)) {
    if (wrapping.is_plain()) return;
    refuse_wrapping("its objects are stored as they are, so it cannot get accepts= or max-object=");
  }
  if (!find_wrapping(files, call)) return;
  if (wrapping.is_plain()) {
    refuse_wrapping(
        "its objects are stored with accepts= or max-object=, and the address has none");
  }
  for (const ObjectInfo& file : files.list("", call)) check_file_fits(file, wrapping);
}

}  // namespace strew
