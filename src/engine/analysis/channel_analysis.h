#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "analysis/frame_buffer.h"
#include "analysis/reference_analysis.h"
#include "analysis/stft.h"

namespace mpfkf {

/// One window of 32 ms of one microphone channel. Elsewhere a "frame" is one sample of each
/// channel. Powers are by cell, and for one bin.
struct StftFrame {
  /// A signal's spectrum and its power. Those of a silent one are zeros.
  struct Signal {
    Cells power;
    ConstSpectrum spectrum;
    bool silent;
  };

  Signal error;       ///< E: the microphone less what was subtracted.
  Signal echo;        ///< D: the filter's estimate, whether or not it was subtracted.
  Signal microphone;  ///< Y. Only a tick has it.
  Cells reference;    ///< The reference's power, at the delay at which the filter reads it.
  std::int64_t tick;  ///< The number of the last tick that has ended.
};

/// Cuts one microphone channel's signals into frames, and transforms each once for all stages.
class ChannelAnalysis {
 public:
  /// How much of a frame is made.
  enum class Depth {
    kError,     ///< The error's spectrum alone.
    kFeatures,  ///< All but the microphone.
    kTick,      ///< All.
  };

  ChannelAnalysis(int sample_rate_hz, std::size_t block_length, const ReferenceAnalysis& reference);

  /// Takes the newest block. An empty `echo` is silence, and `offset` is the microphone's DC.
  void push(std::span<const float> microphone, std::span<const float> error,
            std::span<const float> echo, float offset);

  /// Calls `visit(end, is_tick)` for each frame that ends in that block, `end` frames into it.
  template <typename Visit>
  void for_each_frame(const Visit& visit) const {
    const std::size_t hop = stft_.hop();
    const auto elapsed = static_cast<std::size_t>(reference_.elapsed() % reference_.grid().tick);
    for (std::size_t end = hop - elapsed % hop; end <= block_length_; end += hop) {
      visit(end, (elapsed + end) % reference_.grid().tick == 0);
    }
  }

  /// Lends `use` the frame that ends there. `first_tap` is the filter's delay, in frames.
  template <typename Use>
  void with_frame(std::size_t end, Depth depth, double first_tap, const Use& use) {
    with_spectra<3>(stft_.bins() - 1, [&](Spectrum error, Spectrum echo, Spectrum microphone) {
      StftFrame frame;
      fill(end, depth, first_tap, {error, echo, microphone}, frame);
      use(frame);
    });
  }

  /// The error's spectrum alone.
  void error_at(std::size_t end, Spectrum error) { stft_.analyse(error_.frame(end), error); }

  /// As with_frame() at kFeatures, where the caller has that spectrum.
  template <typename Use>
  void with_error(std::size_t end, ConstSpectrum error, double first_tap, const Use& use) {
    with_spectra(stft_.bins() - 1, [&](Spectrum echo) {
      StftFrame frame;
      describe(error, frame.error);
      fill_echo(end, first_tap, echo, frame);
      use(frame);
    });
  }

  /// The estimate so far would have been `factor` times as large with the present taps.
  void scale_echo(float factor) { echo_.scale(factor); }

  Stft& stft() { return stft_; }

 private:
  struct Scratch {
    Spectrum error;
    Spectrum echo;
    Spectrum microphone;
  };

  void fill(std::size_t end, Depth depth, double first_tap, const Scratch& scratch,
            StftFrame& frame);
  void fill_echo(std::size_t end, double first_tap, Spectrum scratch, StftFrame& frame);
  void describe(ConstSpectrum spectrum, StftFrame::Signal& signal) const;
  void make(const FrameBuffer& buffer, std::size_t end, Spectrum scratch,
            StftFrame::Signal& signal);

  const ReferenceAnalysis& reference_;
  std::size_t block_length_;
  Stft stft_;
  FrameBuffer microphone_;
  FrameBuffer error_;
  FrameBuffer echo_;
};

}  // namespace mpfkf
