#pragma once

#include <memory>

#include "cloud/account.h"
#include "cloud/address/address.h"

// `accepts=`, `cover=` and `max-object=`: objects as valid files of some kind and size.
namespace strew {

/// Keeps each object in files of `files` as `wrapping` demands, or is `files` if it demands
/// nothing. It reads what any other wrapping has stored, and needs only `get` and `read` of `files`
/// for that. A file that is damaged, or no longer holds its data, is Fault::corrupt.
std::shared_ptr<Account> with_wrapping(std::shared_ptr<Account> files, const Wrapping& wrapping);

/// The same for a share's recipient. Read access that may not list, as on S3, refuses a name that
/// is not there, so a refusal counts only when no other kind of file is found.
std::shared_ptr<Account> with_wrapping_for_recipient(std::shared_ptr<Account> files,
                                                     const Wrapping& wrapping);

/// The same account with other options. Without any it opens as the files that it holds.
AccountSpec rewrapped(AccountSpec spec, const Wrapping& wrapping);

/// The wrapping that meets the address's options. It differs from them for a mailbox, whose
/// `max-object=` is for a whole message and so leaves less for the file in it.
Wrapping wrapping_for(const Address& address);

/// The most room that these files take at the service: a mailbox keeps each as a message.
uint64_t room_at(const Address& address, const Footprint& footprint);

/// The most room that an object of `size` bytes takes on the account. It never falls as `size`
/// grows. It is quick, but that the first call for a `cover=` folder looks at some pictures.
uint64_t stored_size(const Address& address, uint64_t size);

/// A wrapping that reads what `files` holds, judged by its marker. Empty if it has no wrapped one.
std::optional<Wrapping> find_wrapping(Account& files, const Call& call);

/// Throws Fault::conflict unless all that the vault has stored in `files` is as `wrapping` demands.
void check_wrapping_fits(Account& files, const Wrapping& wrapping, const Call& call);

}  // namespace strew
