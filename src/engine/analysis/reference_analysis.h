#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "analysis/grid.h"
#include "analysis/onsets.h"
#include "analysis/phat_frames.h"
#include "analysis/stft.h"
#include "input/dc_remover.h"
#include "input/reference_buffer.h"

namespace mpfkf {

/// The reference's spectra over the whole range of delays, made once for every stage and every
/// microphone channel. The reference is analysed as it is written, so its ticks may run ahead of
/// the microphone's or trail them.
///
/// It also keeps the time axis of all analysis: tick t of either signal ends after (t + 1) ticks'
/// worth of elapsed() frames, and an echo whose delay is the buffer's origin has its cause's tick.
class ReferenceAnalysis {
 public:
  /// For how many ticks before the last update() spectrum() reaches back.
  static constexpr std::size_t kSpectrumTicks = 8;

  ReferenceAnalysis(int sample_rate_hz, std::size_t block_length, std::size_t channels);

  /// To be called once before each block of the microphone.
  void update(const ReferenceBuffer& reference);

  /// What was analysed so far has nothing to do with what follows.
  void restart() { restarting_ = true; }

  /// The reference has been written over from `position` on. What lies ahead of the microphone is
  /// analysed again.
  void take_back(std::int64_t position);

  const Grid& grid() const { return grid_; }

  const Stft& stft() const { return stft_; }

  /// The position at which one of the microphone's recent ticks ends.
  std::int64_t end_of(std::int64_t tick) const {
    return anchor_ + (tick + 1) * static_cast<std::int64_t>(grid_.tick);
  }

  /// Up to the start of the present block.
  std::int64_t elapsed() const { return elapsed_; }

  /// How many ticks are kept, and which. All that follows is of the mix of the channels, and of a
  /// tick that sounds, unless it says otherwise.
  std::size_t kept() const { return kept_; }
  const TickRing& ticks() const { return phat_.ticks(); }

  const PhatFrames& phat() const { return phat_; }
  Cells power(std::int64_t tick) const;

  /// The two halves of an onset's pattern, as real and imaginary parts, and its strength.
  ConstBf16Spectrum onset(std::int64_t tick) const { return onsets_[ticks().row(tick)]; }
  float onset_strength(std::int64_t tick) const { return strengths_[ticks().row(tick)]; }

  /// The first PhatFrames::kBins of one channel's speech band.
  ConstBf16Spectrum spectrum(std::size_t channel, std::int64_t tick) const {
    return spectra_[spectrum_row(channel, tick)];
  }

  /// The delay, in frames, of an echo of this tick that is heard in the microphone's same tick.
  /// The tick may be silent, as it is where a room rings on.
  std::int64_t origin_of(std::int64_t tick) const { return anchor_ - starts_[ticks().row(tick)]; }

  /// The power in the frame that an echo at `delay` frames has its cause in, for the microphone's
  /// frame that ends at `elapsed`. Any frame will do.
  Cells power_at(std::int64_t elapsed, double delay) const;

  /// The most power that each cell has had before the present block's end, slowly let go. An echo
  /// at any delay lies under it.
  const Cells& peak_power() const { return peak_power_; }

  /// For how long nothing has been played before that.
  double quiet_s() const { return quiet_s_; }

 private:
  void follow_microphone(const ReferenceBuffer& reference);
  void analyse(const ReferenceHistory& history, std::int64_t tick);
  bool analyse_channel(const ReferenceHistory& history, std::size_t channel, std::int64_t tick,
                       Spectrum spectrum);
  void hold_peaks();
  void add_power(std::int64_t tick, float weight, Cells& cells) const;
  std::size_t spectrum_row(std::size_t channel, std::int64_t tick) const {
    return channel * spectrum_ticks_ + static_cast<std::size_t>(tick) % spectrum_ticks_;
  }

  Cells peak_power_{};
  Stft stft_;
  Grid grid_;
  Onsets onset_finder_;
  std::int64_t block_length_;
  std::size_t ticks_a_block_;  // The most that one update() analyses.
  std::size_t spectrum_ticks_;
  float peak_decay_;
  std::vector<DcRemover> dc_;
  std::size_t kept_;
  Bf16Spectra powers_;  // The lower half of the cells as real parts, and the upper as imaginary.
  PhatFrames phat_;
  Bf16Spectra onsets_;
  std::vector<float> strengths_;
  std::vector<std::int64_t> starts_;  // Where the axis began in the reference, as each tick saw it.
  Bf16Spectra spectra_;

  std::int64_t elapsed_;
  std::int64_t anchor_ = 0;  // The microphone's position at which the axis began.
  std::int64_t origin_ = 0;
  std::int64_t peak_ticks_ = 0;  // That peak_power_ has aged by, and has taken in.
  std::int64_t held_ticks_ = 0;
  double quiet_s_ = 2.0 * kLatestDelayS;
  bool restarting_ = true;
};

}  // namespace mpfkf
