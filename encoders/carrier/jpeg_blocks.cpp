#include "encoders/carrier/jpeg_blocks.h"

#include <cstring>
#include <new>
#include <utility>

#include "encoders/carrier/form.h"
#include "encoders/picture/jpeg_session.h"

namespace strew {
namespace {

constexpr size_t kJpegSlice = 64 * kKiB;

/// Collects a file that is being written.
struct JpegOutput : jpeg_destination_mgr {
  JpegOutput()
      : jpeg_destination_mgr{.init_destination = [](j_compress_ptr jpeg) { extend(jpeg); },
                             .empty_output_buffer = extend,
                             .term_destination = [](j_compress_ptr /*jpeg*/) {}} {}

  static boolean extend(j_compress_ptr jpeg) {
    auto& output = *static_cast<JpegOutput*>(jpeg->dest);
    if (!output.grow()) call_of(reinterpret_cast<j_common_ptr>(jpeg)).fail("out of memory");
    return TRUE;
  }

  bool grow() {
    try {
      file.resize(file.size() + kJpegSlice);
    } catch (const std::bad_alloc&) {
      return false;
    }
    next_output_byte = as_u8(file.data()) + file.size() - kJpegSlice;
    free_in_buffer = kJpegSlice;
    return true;
  }

  Bytes file;
};

}  // namespace

struct JpegBlocks::State : JpegSession<jpeg_decompress_struct> {
  /// How many blocks a component has across and down.
  std::pair<uint32_t, uint32_t> blocks_of(int component) const {
    const jpeg_component_info& info = codec.comp_info[component];
    return {divide_up(uint64_t{width} * info.h_samp_factor, unit_width()),
            divide_up(uint64_t{height} * info.v_samp_factor, unit_height())};
  }

  /// In pixels: the least piece of the picture that has whole blocks in every component.
  uint32_t unit_width() const { return codec.max_h_samp_factor * DCTSIZE; }
  uint32_t unit_height() const { return codec.max_v_samp_factor * DCTSIZE; }

  int16_t* row(int component, uint32_t y) {
    JBLOCKARRAY rows = nullptr;
    call.run(
        [&] { rows = codec.mem->access_virt_barray(common(), arrays[component], y, 1, TRUE); });
    return rows[0][0];
  }

  jpeg_progress_mgr progress{.progress_monitor = on_jpeg_progress};
  jvirt_barray_ptr* arrays = nullptr;
  uint32_t width = 0;
  uint32_t height = 0;
};

JpegBlocks::JpegBlocks(ByteView file) : state_(std::make_unique<State>()) {
  jpeg_decompress_struct& codec = state_->codec;
  state_->call.run([&] {
    jpeg_create_decompress(&codec);
    codec.progress = &state_->progress;
    jpeg_mem_src(&codec, as_u8(file.data()), file.size());
    jpeg_read_header(&codec, TRUE);
  });
  state_->width = codec.image_width;
  state_->height = codec.image_height;
  check_picture_size(width(), height());
  // A block takes at least one bit of the file, and 128 bytes of memory.
  if (count() > 8 * file.size() || codec.num_components > 4) {
    throw Error(Fault::corrupt, "it claims a larger picture than it holds");
  }
  state_->call.run([&] { state_->arrays = jpeg_read_coefficients(&codec); });
}

JpegBlocks::~JpegBlocks() = default;

uint32_t JpegBlocks::width() const { return state_->width; }
uint32_t JpegBlocks::height() const { return state_->height; }

uint64_t JpegBlocks::count() const {
  uint64_t blocks = 0;
  for (int component = 0; component < state_->codec.num_components; ++component) {
    const auto [across, down] = state_->blocks_of(component);
    blocks += uint64_t{across} * down;
  }
  return blocks;
}

void JpegBlocks::for_each_row(const std::function<bool(std::span<int16_t>)>& visit) {
  for (int component = 0; component < state_->codec.num_components; ++component) {
    const auto [across, down] = state_->blocks_of(component);
    for (uint32_t y = 0; y < down; ++y) {
      if (!visit({state_->row(component, y), across * kCoefficientsInBlock})) return;
    }
  }
}

void JpegBlocks::crop(uint32_t width, uint32_t height) {
  const uint32_t left = (std::exchange(state_->width, width) - width) / 2 / state_->unit_width();
  const uint32_t top = (std::exchange(state_->height, height) - height) / 2 / state_->unit_height();
  for (int component = 0; component < state_->codec.num_components; ++component) {
    const jpeg_component_info& info = state_->codec.comp_info[component];
    const auto [across, down] = state_->blocks_of(component);
    for (uint32_t y = 0; y < down; ++y) {
      const int16_t* from = state_->row(component, y + top * info.v_samp_factor) +
                            kCoefficientsInBlock * left * info.h_samp_factor;
      std::memmove(state_->row(component, y), from, across * sizeof(JBLOCK));
    }
  }
}

Bytes JpegBlocks::write() {
  JpegOutput output;
  JpegSession<jpeg_compress_struct> session;
  jpeg_compress_struct& codec = session.codec;
  // The writer reaches the reader's arrays through its own state, and so fails through its own.
  session.call.run([&] {
    jpeg_create_compress(&codec);
    codec.dest = &output;
    jpeg_copy_critical_parameters(&state_->codec, &codec);
    codec.image_width = width();
    codec.image_height = height();
#if JPEG_LIB_VERSION >= 70
    codec.jpeg_width = width();
    codec.jpeg_height = height();
#endif
    codec.optimize_coding = TRUE;
    jpeg_write_coefficients(&codec, state_->arrays);
    jpeg_finish_compress(&codec);
  });
  output.file.resize(output.file.size() - output.free_in_buffer);
  return std::move(output.file);
}

}  // namespace strew
