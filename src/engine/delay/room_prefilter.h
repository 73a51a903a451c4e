#pragma once

#include <cstddef>
#include <span>

#include "analysis/reference_analysis.h"
#include "analysis/stft.h"

namespace mpfkf {

/// The reference as the start of a known room plays it. The room is applied to the reference's
/// spectra, as a short filter along each bin (a convolutive transfer function). That errs by about
/// a tenth of the power, which does not matter to a correlation, and takes no transform.
class RoomPrefilter {
 public:
  RoomPrefilter(const ReferenceAnalysis& reference, std::size_t far_channels);

  /// How many taps it makes use of.
  std::size_t length() const { return kTicks * reference_.grid().tick; }

  void set_taps(std::size_t far_channel, std::span<const float> taps, Stft& stft);
  bool knows_room() const { return knows_room_; }

  /// Filters the ticks that the reference's analysis has gained.
  void update();
  const PhatFrames& output() const { return output_; }

  /// The output so far was another room's.
  void forget_output() { output_.ticks().forget(); }
  void forget_room();

 private:
  // 128 ms hold most of an echo's energy.
  static constexpr std::size_t kTicks = ReferenceAnalysis::kSpectrumTicks;

  const ReferenceAnalysis& reference_;
  std::size_t channels_;
  Bf16Spectra room_;
  PhatFrames output_;
  bool knows_room_ = false;
};

}  // namespace mpfkf
