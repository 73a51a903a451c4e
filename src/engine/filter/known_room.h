#pragma once

#include "dsp/bf16_spectra.h"
#include "filter/filter_config.h"
#include "filter/filter_state.h"

namespace mpfkf {

/// A copy of taps that cancelled well, and of their covariance, to put back when the delay has
/// jumped. It is kept in 16 bits, which leaves the taps right to about -55 dB.
class KnownRoom {
 public:
  explicit KnownRoom(const FilterConfig& config);

  /// A state that is not finite is not taken.
  void remember(const FilterState& state);
  void restore(FilterState& state) const;

 private:
  std::size_t bins_;
  ActivePartitions active_;
  Bf16Spectra weights_;
  Bf16Spectra covariance_;  // The lower half of the bins as real parts, and the upper as imaginary.
};

}  // namespace mpfkf
