#pragma once

#include <cstddef>

#include "support/signals.h"

namespace mpfkf::test {

/// Section 4.1 of the paper: low-pass noise through a high-pass path that is twice as long as the
/// adaptive filter, with white noise 20 dB below the echo.
struct PaperExample {
  static constexpr int kRateHz = 16000;
  static constexpr std::size_t kBlockLength = 64;
  static constexpr std::size_t kPartitionCount = 4;

  /// The paper's reference comes from noise of unit variance, far above full scale. A gain of
  /// -26 dB makes it fit for the element, and changes neither the path nor the Wiener solution.
  PaperExample(double seconds, unsigned seed, double gain_db = 0.0);

  /// The best filter of that length, from the exact correlations.
  Signal wiener_solution(std::size_t taps = kBlockLength * kPartitionCount) const;

  Signal path;
  Signal far;
  Signal microphone;
  double noise_variance;
};

}  // namespace mpfkf::test
