#pragma once

#include <cstddef>
#include <span>

#include "dsp/spectra.h"

namespace mpfkf {

/// A multichannel Wiener filter for each bin: the weights with which all channels together come
/// closest to the voice as one of them, the pivot, hears it.
///
/// With V and R the covariances of the voice and of the rest, w = (V + mu R)^-1 V e, where e picks
/// the pivot. In quiet that is e itself, so nothing is lost. Nor does it take the voice to come
/// from one direction, as the MVDR does, so it keeps two talkers and a room's early reflections. It
/// is then scaled to leave the voice's level as it is, since lowering noisy bins is the
/// suppressor's job.
class WienerFilter {
 public:
  /// `bins` is a whole number of vectors, and learn() is called once in `step_s`.
  WienerFilter(std::size_t channels, std::size_t bins, double step_s);

  /// Takes a frame of each channel. `mask` is the part of each bin's amplitude that is voice.
  void learn(const Spectra& channels, const float* mask);

  /// Leaves a channel out until learn() gets its sound again.
  void forget(std::size_t channel);
  void reset();

  /// Makes the weights of one part in `parts` of the bins, so that the work can be spread.
  void solve(std::size_t pivot, std::size_t part, std::size_t parts);

  /// Writes the first bins() of the combined frame.
  void apply(const Spectra& channels, Spectrum combined) const;

  std::size_t bins() const { return bins_; }

 private:
  void solve_lanes(std::size_t pivot, std::size_t first);

  std::size_t channels_;
  std::size_t bins_;
  float voice_kept_;
  float rest_kept_;
  float frames_ = 0.0F;  // That have been heard.
  Spectra voice_;
  Spectra rest_;
  Spectra weights_;
};

}  // namespace mpfkf
