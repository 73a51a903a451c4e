#pragma once

#include <gst/audio/audio.h>

#include <cstddef>
#include <memory>

#include "format.h"

namespace mpfkf::gst {

/// Converts interleaved frames without dither. Integers saturate.
///
/// Resampled output lines up with its input in time, but comes lag_frames() of input later.
class Converter {
 public:
  Converter(const Format& from, const Format& to);

  std::size_t output_frames(std::size_t input_frames) const;
  std::size_t lag_frames() const;

  /// `out` takes output_frames(frames). A null `in` is silence.
  void convert(const void* in, std::size_t frames, void* out);

 private:
  std::unique_ptr<GstAudioConverter, FreeWith<gst_audio_converter_free>> converter_;
};

}  // namespace mpfkf::gst
