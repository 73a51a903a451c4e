#pragma once

#include <cstddef>
#include <span>

#include "dsp/planes.h"
#include "dsp/simd.h"

namespace mpfkf {

/// Keeps one sample in `step`, after a short symmetric low-pass.
class Decimator {
 public:
  /// Each call makes `count` samples.
  Decimator(std::size_t step, std::size_t count, Simd simd);

  /// How many samples a call is given beyond `step` times `count`: twice the filter's delay.
  std::size_t overlap() const { return kernel_.size() - 1; }

  void operator()(const float* in, float* out);

 private:
  std::size_t step_;
  std::size_t count_;
  Simd simd_;
  Floats kernel_;
  Floats phase_;  // Every step-th sample.
};

}  // namespace mpfkf
