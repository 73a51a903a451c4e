#pragma once

#include <cstddef>
#include <memory>

#include "dsp/planes.h"

namespace mpfkf {

/// An unscaled complex transform of any size that never allocates while it runs. It runs on
/// FftwTransform or on BuiltinTransform, as the build has chosen. Values are interleaved: real,
/// imaginary.
class ComplexFft {
 public:
  explicit ComplexFft(std::size_t size);

  /// `in` and `out` must differ and be aligned as Floats are. `in` is left as it was.
  void forward(const float* in, float* out) { run(in, out, false); }
  void backward(const float* in, float* out) { run(in, out, true); }

 private:
  struct Plans;

  void run(const float* in, float* out, bool backward);

  std::shared_ptr<const Plans> plans_;
  Planes scratch_;  // For Bluestein's method.
};

}  // namespace mpfkf
