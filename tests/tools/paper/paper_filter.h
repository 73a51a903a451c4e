#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <limits>
#include <span>
#include <vector>

#include "dsp/denormals.h"
#include "filter/kalman_filter.h"

namespace mpfkf::test {

/// The paper's setting: both covariances are given, not estimated, the process noise is
/// (1 - A^2) |W|^2, and every partition is constrained in every block.
struct KnownStatistics {
  /// P(0), in every bin and partition.
  float initial_covariance = 1.0F;
  /// Of the white observation noise, per sample: Psi_SS is L times this.
  float noise_variance = 1.0F;
  /// See KalmanFilter::Gains.
  float step_bound = std::numeric_limits<float>::infinity();
  double transition_factor = 1.0;  ///< A
};

/// The engine's Kalman filter in that setting, for one microphone channel.
class PaperFilter final : private TransitionModel {
 public:
  PaperFilter(const FilterConfig& config, const KnownStatistics& known)
      : fft_(config.block_length),
        far_(config, false),
        filter_(config, {kLOverM, kLOverM, known.step_bound}, 1),
        block_(config.far_channels, config.block_length),
        error_(config.block_length),
        spectrum_(1, config.block_length),
        noise_(spectrum_.bins(), known.noise_variance * static_cast<float>(config.block_length)),
        a_(static_cast<float>(known.transition_factor)),
        spread_(static_cast<float>(1.0 - known.transition_factor * known.transition_factor)) {
    filter_.change_state().covariance.fill(known.initial_covariance);
  }

  /// Takes one block of each far channel and of the microphone, and returns the error e.
  std::span<const float> process(const std::vector<std::span<const float>>& far,
                                 std::span<const float> microphone) {
    const FlushDenormals flush;
    for (std::size_t channel = 0; channel < far.size(); ++channel) {
      std::ranges::copy(far[channel], block_[channel].begin());
    }
    far_.push(block_);
    filter_.predict(far_, error_);
    std::ranges::transform(microphone, error_, error_.begin(), std::minus());
    fft_.forward({}, error_, spectrum_[0]);
    filter_.correct(far_, spectrum_[0], noise_, *this);
    return error_;
  }

  std::vector<float> taps(std::size_t far_channel = 0) {
    return filter_.state().taps(far_channel, fft_);
  }

 private:
  static constexpr float kLOverM = 0.5F;

  void advance(std::size_t /*row*/, mpfkf::Spectrum weights, std::span<float> covariance) override {
    for (std::size_t k = 0; k < covariance.size(); ++k) {
      weights.set(k, a_ * weights[k]);
      covariance[k] = a_ * a_ * covariance[k] + spread_ * norm(weights[k]);
    }
  }

  Fft fft_;
  FarSpectra far_;
  KalmanFilter filter_;
  Planes block_;
  Floats error_;
  Spectra spectrum_;
  Floats noise_;
  float a_;
  float spread_;
};

}  // namespace mpfkf::test
