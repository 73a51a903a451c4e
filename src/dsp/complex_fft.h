#pragma once

#include <cstddef>
#include <memory>

#include "dsp/planes.h"
#include "dsp/simd.h"

namespace mpfkf {

/// An unscaled complex transform of any size that never allocates while it runs. This is the only
/// class that knows FFTW. Values are interleaved: real, imaginary.
class ComplexFft {
 public:
  ComplexFft(std::size_t size, Simd simd);

  /// `in` and `out` must differ and be aligned as Floats are. `in` is left as it was.
  void forward(const float* in, float* out);
  void backward(const float* in, float* out);

 private:
  struct Plans;

  void join_halves(float* values, float sign) const;
  void by_chirp(const float* in, float* out, float sign);

  Simd simd_;
  std::shared_ptr<const Plans> plans_;
  Planes scratch_;  // For Bluestein's method.
};

}  // namespace mpfkf
