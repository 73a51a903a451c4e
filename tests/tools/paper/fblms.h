#pragma once

#include <cstddef>
#include <vector>

#include "support/fourier.h"
#include "support/signals.h"

namespace mpfkf::test {

/// The constrained frequency-domain block LMS filter, with each bin's step divided by its power.
class Fblms {
 public:
  /// The observation noise's power is added to each bin's, since speech leaves some bins empty.
  Fblms(std::size_t length, double noise_variance);

  /// Takes blocks as long as the filter, and returns the error.
  Signal process(Samples far, Samples microphone);

  Signal taps() const { return {taps_.begin(), taps_.end()}; }

 private:
  Fourier fourier_;
  std::vector<double> taps_;
  std::vector<double> frame_;
  std::vector<double> power_;
  double noise_power_;
  std::size_t blocks_ = 0;
};

}  // namespace mpfkf::test
