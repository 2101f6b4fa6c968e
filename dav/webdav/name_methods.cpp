#include "http/syntax.h"
#include "dav/webdav/methods.h"
#include "vault/edit.h"
#include "vault/file_writer.h"

// The methods that change names. Only a copy out of /shared/ moves file data.
namespace strew::dav {
namespace {

/// A COPY or MOVE.
struct Transfer {
  Place from;
  Place to;
  Replace replace = Replace::anything;
  Reach reach = Reach::infinity;

  explicit Transfer(const Request& request) : from(Place::of(request)), reach(reach_of(request)) {
    const std::optional<std::string> destination = request.headers.find("Destination");
    if (!destination) throw HttpError(400, "the Destination field is absent");
    const std::optional<Place> named = Place::named_by(request, *destination);
    if (!named) throw HttpError(502, "the destination is on another server");
    to = *named;

    const std::string overwrite = to_lower(request.headers.find("Overwrite").value_or("T"));
    if (overwrite != "t" && overwrite != "f") throw HttpError(400, "Overwrite must be T or F");
    if (overwrite == "f") replace = Replace::nothing;
  }
};

/// Two spellings of a name are one resource, unless both are stored.
bool overlap(const Transfer& transfer, const Resource& source,
             const std::optional<Resource>& target) {
  const Place from = transfer.from.composed();
  const Place to = transfer.to.composed();
  if (from == to) return target && target->version.id == source.version.id;
  return to.contains(from) || (source.is_folder() && from.contains(to));
}

/// Returns whether something will be replaced.
bool check_destination(const Drive& drive, const Transfer& transfer, const Resource& source,
                       const Tokens& tokens) {
  const std::optional<Resource> target = drive.tree.find(transfer.to);
  if (overlap(transfer, source, target)) {
    throw HttpError(403, "the source and the destination are the same, or one holds the other");
  }
  if (!target) {
    drive.require_creatable(transfer.to, tokens);
    return false;
  }
  if (transfer.replace == Replace::nothing) throw HttpError(412, "the destination exists");
  drive.locks.require_tree(transfer.to, tokens);
  return true;
}

void check_removal(const Drive& drive, const Place& place, const Tokens& tokens) {
  drive.locks.require_tree(place, tokens);
  drive.locks.require(place.parent(), tokens);
}

void require_whole_tree(const Resource& resource, Reach reach) {
  if (resource.is_folder() && reach != Reach::infinity) {
    throw HttpError(400, "for a folder, Depth must be infinity");
  }
}

/// A friend's bytes are not in the vault, so they are fetched and stored.
void copy_shared_file(Drive& drive, const Resource& source, const Path& to, Replace replace) {
  FileWriter writer(drive.vault, Route::spool);
  if (source.version.type == EntryType::symlink) {
    writer.write(source.version.target);
  } else {
    const Tree::Reader read = drive.tree.read(source, 0, source.version.size);
    for (Buffer piece = read(); piece.size() > 0; piece = read()) {
      writer.write(piece.view());
      drive.courier.note_spooling();
    }
  }
  const std::optional<Entry> target = find_entry(drive.vault, to);
  if (replace == Replace::anything && target && target->is_folder()) {
    remove_entry(drive.vault, to, Depth::recursive);
  }
  writer.finish(to, {.mtime = source.version.attributes.mtime});
}

void copy_file(Drive& drive, const Resource& source, const Path& to, Replace replace) {
  if (source.share) {
    copy_shared_file(drive, source, to, replace);
  } else {
    copy_version(drive.vault, source.version, to, replace);
  }
}

/// Copies a file or folder outside /files/, as clients see it, to a name that is free.
void copy_as_seen(Drive& drive, const Resource& source, const Path& to, Reach reach) {
  if (!source.is_folder()) {
    copy_file(drive, source, to, Replace::nothing);
    return;
  }
  make_folder(drive.vault, to, Parents::must_exist);
  if (reach == Reach::self) return;
  for (const Resource& member : drive.tree.list(source)) {
    copy_as_seen(drive, member, to.child(member.name), reach);
  }
}

void copy(Drive& drive, const Transfer& transfer, const Resource& source, bool replaces) {
  const Path to = transfer.to.vault_path();
  if (source.area == Area::files) {
    const Depth depth = transfer.reach == Reach::self ? Depth::shallow : Depth::recursive;
    copy_entry(drive.vault, transfer.from.vault_path(), to, depth, transfer.replace);
  } else if (!source.is_folder()) {
    copy_file(drive, source, to, transfer.replace);
  } else {
    // The copy would show up in what is being copied.
    Place mirror = transfer.to;
    mirror.names[0] = transfer.from.names.empty() ? "" : transfer.from.names[0];
    if (source.area != Area::shared &&
        transfer.from.composed().contains(mirror.parent().composed())) {
      throw HttpError(403, "a folder's history cannot be copied into that folder");
    }
    if (replaces) remove_entry(drive.vault, to, Depth::recursive);
    copy_as_seen(drive, source, to, transfer.reach);
  }
}

Response transferred(const Drive& drive, const Transfer& transfer, const Resource& source,
                     bool replaced) {
  drive.settle();
  Response response{.status = replaced ? 204 : 201};
  if (!replaced) response.headers.add("Location", transfer.to.href(source.is_folder()));
  return response;
}

}  // namespace

Response handle_mkcol(Drive& drive, const Request& request) {
  const Place place = Place::of(request);
  if (request.length.value_or(0) > 0 || !request.body.next().empty()) {
    throw HttpError(415, "a MKCOL takes no body");
  }
  {
    const Claims::Claim claim(drive.claims, {place});
    if (const std::optional<Resource> current = drive.tree.find(place)) {
      throw not_allowed(place, current, "something is there already");
    }
    drive.require_changeable(place);
    drive.require_creatable(place, drive.check_preconditions(request, std::nullopt));
    make_folder(drive.vault, place.vault_path(), Parents::must_exist);
  }
  drive.settle();
  return {.status = 201};
}

Response handle_delete(Drive& drive, const Request& request) {
  const Place place = Place::of(request);
  drive.require_changeable(place);
  {
    const Claims::Claim claim(drive.claims, {place});
    const Resource resource = drive.tree.get(place);
    require_whole_tree(resource, reach_of(request));
    check_removal(drive, place, drive.check_preconditions(request, resource));
    remove_entry(drive.vault, place.vault_path(), Depth::recursive);
    drive.locks.drop_tree(place);
  }
  drive.settle();
  return {.status = 204};
}

Response handle_copy(Drive& drive, const Request& request) {
  const Transfer transfer(request);
  drive.require_changeable(transfer.to);
  Resource source;
  bool replaces = false;
  {
    const Claims::Claim claim(drive.claims, {transfer.from, transfer.to});
    source = drive.tree.get(transfer.from);
    if (source.is_folder() && transfer.reach == Reach::members) {
      throw HttpError(400, "for a folder, Depth must be 0 or infinity");
    }
    replaces =
        check_destination(drive, transfer, source, drive.check_preconditions(request, source));
    copy(drive, transfer, source, replaces);
    drive.locks.drop_below(transfer.to);
  }
  return transferred(drive, transfer, source, replaces);
}

Response handle_move(Drive& drive, const Request& request) {
  const Transfer transfer(request);
  drive.require_changeable(transfer.from);
  drive.require_changeable(transfer.to);
  Resource source;
  bool replaces = false;
  {
    const Claims::Claim claim(drive.claims, {transfer.from, transfer.to});
    source = drive.tree.get(transfer.from);
    require_whole_tree(source, transfer.reach);
    const Tokens tokens = drive.check_preconditions(request, source);
    check_removal(drive, transfer.from, tokens);
    replaces = check_destination(drive, transfer, source, tokens);
    move_entry(drive.vault, transfer.from.vault_path(), transfer.to.vault_path(), transfer.replace);
    // Locks do not move. One on the destination now covers what has arrived there.
    drive.locks.drop_tree(transfer.from);
    drive.locks.drop_below(transfer.to);
  }
  return transferred(drive, transfer, source, replaces);
}

}  // namespace strew::dav
