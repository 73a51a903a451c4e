#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <span>
#include <vector>

#include "audio_format.h"
#include "dsp/fft.h"

namespace mpfkf::cancel {

/// What alignment keeps of a track: 16 MB an hour.
struct Sketch {
  /// Below 2 kHz lies most of speech, and two clocks that drift apart stay in phase longest.
  static constexpr int kRateHz = 4000;
  /// A row of onsets covers 32 ms, in bands of 125 Hz.
  static constexpr std::int64_t kRowSamples = 128;
  static constexpr std::size_t kBands = 14;

  /// Fills `out` with the samples from `position` on, and with zeros where there are none.
  void read(std::int64_t position, std::span<float> out) const;

  /// Of all bands. It is 0 where there is no such row.
  double onset_energy(std::int64_t row) const;

  /// The waveform after the phase transform, which gives each time and frequency the same weight.
  /// A loud voice then hides an echo only in the bins that it fills.
  std::deque<std::int8_t> samples;
  /// How much each band's level rises.
  std::deque<std::array<std::uint8_t, kBands>> onsets;
};

/// Makes a Sketch from a track's audio, as it comes.
class Sketcher {
 public:
  explicit Sketcher(const gst::AudioFormat& format);

  void push(std::span<const std::byte> audio);
  Sketch take() { return std::move(sketch_); }

 private:
  static constexpr std::size_t kHop = Sketch::kRowSamples / 2;
  using Bands = std::array<float, Sketch::kBands>;

  void take_frame(std::span<const float> samples);
  void end_row();

  gst::AudioFormat format_;
  gst::Converter to_float_;
  gst::Converter resampler_;
  Fft fft_;
  Floats window_;
  Floats frame_;
  Spectra spectrum_;
  std::vector<float> interleaved_;
  std::vector<float> mono_;
  std::vector<float> waiting_;  ///< At the sketch's rate, from the next frame's start.
  std::array<float, kHop> overlap_{};
  std::size_t frames_ = 0;
  Bands power_{};
  Bands previous_{};
  Bands mean_{};
  Sketch sketch_;
};

}  // namespace mpfkf::cancel
