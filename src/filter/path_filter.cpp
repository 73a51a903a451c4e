#include "filter/path_filter.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// One bin of one partition's share in the prediction: equation (12) and the sum in (10).
struct Prediction {
  ConstSpectrum x;
  Spectrum sum;
  float* sum_of_p;

  void add(std::size_t k, Complex w, float p) const {
    const Complex reference = x[k];
    sum.set(k, sum[k] + reference * w);
    sum_of_p[k] += p * norm(reference);
  }
};

// One bin of equations (8) and (11), without G and A. With mu_b = P_b step, the scaled error is
// step E.
struct Correction {
  ConstSpectrum x;
  ConstSpectrum scaled_error;
  const float* learning;

  Complex weight(std::size_t k, Complex w, float p) const {
    return w + p * (conj(x[k]) * scaled_error[k]);
  }
  float covariance(std::size_t k, float p) const {
    return (1.0F - p * learning[k] * norm(x[k])) * p;
  }
};

}  // namespace

PathFilter::PathFilter(const FilterConfig& config, const Gains& gains, std::size_t period)
    : config_(config),
      gains_(gains),
      period_(period),
      bins_(padded_bins(config.block_length)),
      fft_(config.block_length, config.simd),
      state_(config),
      sum_(1, config.block_length),
      sum_of_p_(1, bins_),
      uncertainty_(1, bins_),
      step_(1, bins_),
      learning_(1, bins_),
      scaled_error_(1, config.block_length),
      gradient_(1, config.block_length) {}

void PathFilter::predict(const FarSpectra& far, std::span<float> echo) {
  if (looked_ahead_) {
    for (std::size_t f = 0; f < config_.far_channels; ++f) {
      add_to_sums(far.at(f, 0), f * state_.capacity);
    }
  } else {
    sum_.clear();
    sum_of_p_.fill(0.0F);
    state_.for_each_row(
        [&](std::size_t row, std::size_t b, std::size_t f) { add_to_sums(far.at(f, b), row); });
  }
  looked_ahead_ = false;
  std::swap(uncertainty_, sum_of_p_);
  fft_.inverse(sum_[0]);
  std::ranges::copy(fft_.second_half(), echo.begin());
}

// The state does not fit the first-level cache, so it is read once a block: the next block's X_b
// is this block's X_(b-1), and a partition adds its share to the next prediction as it is updated.
void PathFilter::correct(const FarSpectra& far, ConstSpectrum error, std::span<const float> noise,
                         PathModel& model) {
  const auto uncertainty = uncertainty_[0];
  const auto step = step_[0];
  const Spectrum scaled_error = scaled_error_[0];
  const float gain = gains_.step;
  const auto learning = learning_[0];
  const auto novelty = far.novelty();
  const float rate = gains_.learning;
  const float least_novelty = config_.known ? 1.0F : 0.0F;
  // A steady tone is in every bin, by the leakage of its block's edges. If each bin corrected that
  // for itself, G would add their corrections up and the filter would swing. DC has no
  // such leakage.
  const float leakage =
      gains_.leakage / static_cast<float>(bins_) *
      sum_over(config_.simd, config_.block_length, [=](std::size_t i) {
        return uncertainty[i + 1] * (1.0F - novelty[i + 1]) * (1.0F - novelty[i + 1]);
      });
  for_each_index(config_.simd, bins_, [=](std::size_t k) {
    step[k] = gain / (uncertainty[k] + leakage + noise[k] + kTinyPower);  // Equation (10).
    learning[k] = rate * larger(least_novelty, novelty[k]) * step[k];
    scaled_error.set(k, step[k] * error[k]);
  });
  // Nor does a bin learn of its own frequency from what its neighbours leak into it.
  for_each_index(config_.simd, config_.block_length - 1,
                 [=, share = gains_.neighbours](std::size_t i) {
                   const float own = uncertainty[i + 1] + kTinyPower;
                   learning[i + 1] *= own / (own + share * (uncertainty[i] + uncertainty[i + 2]));
                 });
  sum_.clear();
  sum_of_p_.fill(0.0F);

  std::size_t due = turn_;
  state_.for_each_row([&](std::size_t row, std::size_t b, std::size_t f) {
    for (due = b == 0 ? turn_ : due; due < b;) {
      due += period_;
    }
    if (config_.algorithm == Algorithm::kMpfkfFull ||
        (config_.algorithm == Algorithm::kMpfkf && state_.coverage.ends_at(b))) {
      correct_constrained(far.at(f, b), error, row);
    } else if (b == 0 || b == due) {
      correct_plainly(far.at(f, b), row);
    } else {
      correct_and_add(far.at(f, b), far.at(f, b - 1), row);
      return;
    }
    if (b == due) {
      // G is a projection, so constraining W is constraining every update since the last time.
      fft_.constrain(state_.weights[row]);
      model.advance(row, state_.weights[row], state_.covariance[row]);
    }
    if (b > 0) {
      add_to_sums(far.at(f, b - 1), row);
    }
  });
  turn_ = (turn_ + 1) % period_;
  looked_ahead_ = true;
}

void PathFilter::add_to_sums(ConstSpectrum x, std::size_t row) {
  const Prediction prediction{x, sum_[0], sum_of_p_[0].data()};
  const ConstSpectrum w = state_.weights[row];
  const float* p = state_.covariance[row].data();
  for_each_index(config_.simd, bins_, [=](std::size_t k) { prediction.add(k, w[k], p[k]); });
}

void PathFilter::correct_plainly(ConstSpectrum x, std::size_t row) {
  const Correction correction{x, scaled_error_[0], learning_[0].data()};
  const Spectrum w = state_.weights[row];
  float* p = state_.covariance[row].data();
  for_each_index(config_.simd, bins_, [=](std::size_t k) {
    const float new_p = correction.covariance(k, p[k]);
    w.set(k, correction.weight(k, w[k], p[k]));
    p[k] = new_p;
  });
}

void PathFilter::correct_and_add(ConstSpectrum x, ConstSpectrum next_x, std::size_t row) {
  const Correction correction{x, scaled_error_[0], learning_[0].data()};
  const Prediction prediction{next_x, sum_[0], sum_of_p_[0].data()};
  const Spectrum w = state_.weights[row];
  float* p = state_.covariance[row].data();
  for_each_index(config_.simd, bins_, [=](std::size_t k) {
    const Complex new_w = correction.weight(k, w[k], p[k]);
    const float new_p = correction.covariance(k, p[k]);
    prediction.add(k, new_w, new_p);
    w.set(k, new_w);
    p[k] = new_p;
  });
}

// Equation (27). Its inner G smears the gradient of strong bins into weak ones, whose step is
// orders of magnitude larger, so no bin may take a larger step than the strongest one could.
void PathFilter::correct_constrained(ConstSpectrum x, ConstSpectrum error, std::size_t row) {
  const Spectrum gradient = gradient_[0];
  const Spectrum w = state_.weights[row];
  float* p = state_.covariance[row].data();
  const float* step = step_[0].data();
  const float strongest = max_over(config_.simd, bins_, [=](std::size_t k) {
    gradient.set(k, conj(x[k]) * error[k]);
    return norm(x[k]);
  });
  fft_.constrain(gradient);

  float limit = gains_.step_bound / (strongest + kTinyPower);
  if (std::isfinite(gains_.mean_bound)) {
    // The bound above is blind to the near end, and this one falls with mu when it talks.
    const float weighted =
        sum_over(config_.simd, bins_, [=](std::size_t k) { return p[k] * step[k] * norm(x[k]); });
    const float power = sum_over(config_.simd, bins_, [=](std::size_t k) { return norm(x[k]); });
    limit = std::min(limit, gains_.mean_bound * weighted / (power + kTinyPower));
  }
  const float* learning = learning_[0].data();
  for_each_index(config_.simd, bins_, [=](std::size_t k) {
    const float mu = smaller(p[k] * step[k], limit);
    w.set(k, w[k] + mu * gradient[k]);
    p[k] *= 1.0F - learning[k] / step[k] * mu * norm(x[k]);
  });
}

}  // namespace mpfkf
