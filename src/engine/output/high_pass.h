#pragma once

#include <span>

namespace mpfkf {

/// A second-order Butterworth high-pass at 80 Hz for one channel, which fades in and out.
class HighPass {
 public:
  /// If `on`, it filters from the first sample, without a fade.
  HighPass(int sample_rate_hz, bool on);

  /// Returns false if the samples are left as they were.
  bool process(std::span<float> samples, bool on);

 private:
  // In double precision, since at 96 kHz the poles lie within 0.004 of 1.
  double b0_;
  double a1_;
  double a2_;
  double first_ = 0.0;  // The state of the transposed direct form.
  double second_ = 0.0;
  float fade_step_;
  float share_;  // Of the filter's output.
  bool running_ = false;
};

}  // namespace mpfkf
