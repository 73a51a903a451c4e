#pragma once

#include <cstddef>
#include <memory>

#include "dsp/planes.h"
#include "dsp/simd.h"

struct fftwf_plan_s;

namespace mpfkf {

/// ComplexFft's transform on FFTW. This is the only class that knows that library, and a build
/// without the GPL leaves it out.
class FftwTransform {
 public:
  /// FFTW has ready-made code for these sizes. For any other it allocates in every call.
  static bool takes(std::size_t size);

  explicit FftwTransform(std::size_t size);

  void run(Simd simd, const float* in, float* out, bool backward) const;

 private:
  struct PlanDeleter {
    void operator()(fftwf_plan_s* plan) const;
  };
  using Plan = std::unique_ptr<fftwf_plan_s, PlanDeleter>;

  Plan make_plan(int sign) const;

  std::size_t size_;
  // Empty unless the plans are for the even and the odd values. Each twiddle is then here as what a
  // value's parts are multiplied by: re, re, and for the swapped parts, -im, im.
  Floats cosines_;
  Floats sines_;
  Plan forward_;
  Plan backward_;
};

}  // namespace mpfkf
