#pragma once

#include <cstddef>
#include <span>

#include "filter/kalman_filter.h"

namespace mpfkf {

/// One microphone channel's filter in the paper's setting; see KnownStatistics.
class KnownPath final : private PathModel {
 public:
  KnownPath(const FilterConfig& config, const KnownStatistics& known)
      : fft_(config.block_length, config.simd),
        filter_(config, {kLOverM, kLOverM, known.step_bound}, 1),
        error_(1, config.block_length),
        noise_(error_.bins(), known.noise_variance * static_cast<float>(config.block_length)) {
    filter_.change_state().covariance.fill(known.initial_covariance);
  }

  void set_transition_factor(double a) {
    a_ = static_cast<float>(a);
    spread_ = static_cast<float>(1.0 - a * a);
  }

  void predict(const FarSpectra& far, std::span<float> echo) { filter_.predict(far, echo); }

  void adapt(const FarSpectra& far, std::span<const float> error) {
    fft_.forward({}, error, error_[0]);
    filter_.correct(far, error_[0], noise_, *this);
  }

  const FilterState& state() const { return filter_.state(); }

 private:
  static constexpr float kLOverM = 0.5F;

  void advance(std::size_t /*row*/, Spectrum weights, std::span<float> covariance) override {
    for (std::size_t k = 0; k < covariance.size(); ++k) {
      weights.set(k, a_ * weights[k]);
      covariance[k] = a_ * a_ * covariance[k] + spread_ * norm(weights[k]);
    }
  }

  Fft fft_;
  KalmanFilter filter_;
  Spectra error_;
  Floats noise_;
  float a_ = 1.0F;
  float spread_ = 0.0F;
};

}  // namespace mpfkf
