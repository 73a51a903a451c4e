#pragma once

#include <cstddef>
#include <vector>

#include "dsp/planes.h"
#include "dsp/spectra.h"

namespace mpfkf {

/// ComplexFft's transform on our own vectors, for a build without FFTW.
///
/// Every fourth value goes into one lane of a vector, so four transforms of a quarter of the size
/// run side by side, in Stockham's order, which needs no bit reversal. A last pass joins the four.
class BuiltinTransform {
 public:
  /// Four times a product of twos, threes and fives, from 16 on.
  static bool takes(std::size_t size);

  explicit BuiltinTransform(std::size_t size);

  void run(const float* in, float* out, bool backward) const;

 private:
  struct Pass {
    std::size_t radix;
    std::size_t groups;  // Of butterflies that share their twiddles.
    std::vector<Complex> twiddles;
  };

  std::size_t rows_;  // A quarter of the size.
  std::vector<Pass> passes_;
  Spectra joining_;  // The twiddles of the lanes 1 to 3.
};

}  // namespace mpfkf
