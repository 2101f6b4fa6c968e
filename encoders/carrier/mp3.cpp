#include "encoders/carrier/form.h"
#include "encoders/carrier/parcel.h"

// Silent frames of MPEG-1 Layer III. Their side information gives the sound no bits, so all the
// rest of a frame is ancillary data, which players pass over.
namespace strew {
namespace {

/// No CRC, 320 kbit/s, 32 kHz, mono: the longest frame for the least side information.
constexpr ByteView kFrameHeader = "\xFF\xFB\xE8\xC0";
constexpr uint64_t kSideInformation = 17;
constexpr uint64_t kSoundFrame = 1440;

Bytes frame_start() { return Bytes(kFrameHeader).append(kSideInformation, '\0'); }

/// The last frame is empty, since a tagger takes certain bytes near the end for a tag.
CellLayout mp3_cells(uint64_t length) {
  constexpr uint64_t kHolds = kSoundFrame - kFrameHeader.size() - kSideInformation;
  return {0, divide_up(length, kHolds), kSoundFrame, kHolds, kSoundFrame};
}

Bytes write_mp3(ByteView stream) {
  const CellLayout cells = mp3_cells(stream.size());
  const Bytes start = frame_start();
  Bytes file;
  file.reserve(cells.file_size());
  for (uint64_t number = 0; number <= cells.count; ++number) {
    append_piece(file.append(start), cells, number, stream);
  }
  return file;
}

/// Tags and information frames come before the first of strew's frames, or after the last.
Bytes decode_mp3(ByteView file) {
  const size_t first = file.find(frame_start().append(kParcelMagic));
  return first == ByteView::npos ? Bytes() : read_cell_ends(mp3_cells(0), file.substr(first));
}

}  // namespace

const Form& mp3_form() {
  static constexpr Form kForm{mp3_cells, write_mp3, read_cell_ends, decode_mp3, {}};
  return kForm;
}

}  // namespace strew
