#pragma once

#include <cstddef>
#include <memory>

#include "dsp/spectra.h"

struct fftwf_plan_s;

namespace mpfkf {

/// ComplexFft's transform on FFTW. This is the only class that knows that library, and a build
/// without the GPL leaves it out.
class FftwTransform {
 public:
  /// FFTW has ready-made code for these sizes. For any other it allocates in every call.
  static bool takes(std::size_t size);

  explicit FftwTransform(std::size_t size);

  void run(const float* in, float* out, bool backward) const;

 private:
  struct PlanDeleter {
    void operator()(fftwf_plan_s* plan) const;
  };
  using Plan = std::unique_ptr<fftwf_plan_s, PlanDeleter>;

  Plan make_plan(int sign) const;

  std::size_t size_;
  // The input's values are dealt out to so many transforms, whose outputs are then joined.
  std::size_t parts_;
  Spectra twiddles_;  // Of each part after the first.
  Plan forward_;
  Plan backward_;
};

}  // namespace mpfkf
