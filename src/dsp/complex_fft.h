#pragma once

#include <complex>
#include <cstddef>
#include <memory>
#include <vector>

#include "dsp/planes.h"

struct fftwf_plan_s;

namespace mpfkf {

/// An unscaled complex transform of any size that never allocates while it runs. This is the only
/// class that knows FFTW. Values are interleaved: real, imaginary.
class ComplexFft {
 public:
  explicit ComplexFft(std::size_t size);

  /// `in` and `out` must differ and be aligned as Floats are. `in` is left as it was.
  void forward(const float* in, float* out);
  void backward(const float* in, float* out);

 private:
  struct PlanDeleter {
    void operator()(fftwf_plan_s* plan) const;
  };
  using Plan = std::unique_ptr<fftwf_plan_s, PlanDeleter>;

  void by_chirp(const float* in, float* out, bool conjugated);

  std::size_t size_;
  std::size_t planned_size_;
  Floats first_;
  Floats second_;
  Plan forward_;
  Plan backward_;
  // Empty unless the size needs Bluestein's method.
  std::vector<std::complex<float>> chirp_;
  std::vector<std::complex<float>> chirp_spectrum_;
};

}  // namespace mpfkf
