#include "filter/kalman_filter.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// X, W and P of the two partitions from `first` on, or of the last ones.
std::array<const float*, 5> pair_from(const FarSpectra& far, const FilterState& state,
                                      std::size_t channel, std::size_t first) {
  const std::size_t last = state.active.end() - 1;
  const std::size_t b = std::min(state.active.next(first - 1), last);
  const std::size_t next = std::min(state.active.next(b), last);
  const std::size_t row = state.row_of(channel, b);
  return {far.at(channel, b).re, far.at(channel, next).re, state.weights[row].re,
          state.weights[state.row_of(channel, next)].re, state.covariance[row].data()};
}

// One bin of the prediction: equation (12) and the sum in (10).
struct Prediction {
  Complex echo;
  float uncertainty;

  Prediction with(Complex x, Complex w, float p) const {
    return {{echo.re + x.re * w.re - x.im * w.im, echo.im + x.re * w.im + x.im * w.re},
            uncertainty + p * norm(x)};
  }
};

// One bin of equations (8) and (11), without G and A. With mu_b = P_b step, the scaled error is
// step E.
struct Correction {
  Complex scaled_error;
  float learning;

  Complex weight(Complex x, Complex w, float p) const {
    const Complex e = scaled_error;
    return w + p * Complex{x.re * e.re + x.im * e.im, x.re * e.im - x.im * e.re};
  }
  float covariance(Complex x, float p) const { return (1.0F - p * learning * norm(x)) * p; }
};

}  // namespace

KalmanFilter::KalmanFilter(const FilterConfig& config, const Gains& gains, std::size_t period)
    : config_(config),
      gains_(gains),
      period_(period),
      bins_(padded_bins(config.block_length)),
      fft_(config.block_length),
      state_(config),
      sum_(1, config.block_length),
      sum_of_p_(1, bins_),
      uncertainty_(1, bins_),
      step_(1, bins_),
      learning_(1, bins_),
      scaled_error_(1, config.block_length) {}

float KalmanFilter::predict(const FarSpectra& far, std::span<float> echo) {
  if (looked_ahead_) {
    for (std::size_t f = 0; f < config_.far_channels; ++f) {
      add_to_sums(far, f, 0, 0);
    }
  } else {
    sum_.clear();
    sum_of_p_.fill(0.0F);
    state_.for_each_row(
        [&](std::size_t, std::size_t b, std::size_t f) { add_to_sums(far, f, b, 0); });
  }
  looked_ahead_ = false;
  std::swap(uncertainty_, sum_of_p_);
  return fft_.with_inverse(sum_[0], [&](std::span<const float> samples) {
    std::ranges::copy(samples.last(fft_.length()), echo.begin());
    return samples[fft_.length() - 1];
  });
}

// The state does not fit the first-level cache, so it is read once a block: the next block's X_b
// is this block's X_(b-1), and a partition adds its share to the next prediction as it is updated.
void KalmanFilter::correct(const FarSpectra& far, ConstSpectrum error, std::span<const float> noise,
                           TransitionModel& model) {
  const auto uncertainty = uncertainty_[0];
  const auto step = step_[0];
  const Spectrum scaled_error = scaled_error_[0];
  const float gain = gains_.step;
  const auto learning = learning_[0];
  const auto novelty = far.novelty();
  const float rate = gains_.learning;
  const float least_novelty = gains_.least_novelty;
  // A steady tone is in every bin, by the leakage of its block's edges. If each bin corrected that
  // for itself, G would add their corrections up and the filter would swing. DC has no
  // such leakage.
  const float leakage =
      gains_.leakage / static_cast<float>(bins_) *
      sum_over(config_.block_length, [=](std::size_t i) {
        return uncertainty[i + 1] * (1.0F - novelty[i + 1]) * (1.0F - novelty[i + 1]);
      });
  for_each_index(bins_, [=](std::size_t k) {
    step[k] = gain / (uncertainty[k] + leakage + noise[k] + kTinyPower);  // Equation (10).
    learning[k] = rate * larger(least_novelty, novelty[k]) * step[k];
    scaled_error.set(k, step[k] * error[k]);
  });
  // Nor does a bin learn of its own frequency from what its neighbours leak into it.
  for_each_index(config_.block_length - 1, [=, share = gains_.neighbours](std::size_t i) {
    const float own = uncertainty[i + 1] + kTinyPower;
    learning[i + 1] *= own / (own + share * (uncertainty[i] + uncertainty[i + 2]));
  });
  sum_.clear();
  sum_of_p_.fill(0.0F);

  const bool everywhere = config_.algorithm == Algorithm::kMpfkfFull;
  const ActivePartitions& active = state_.active;
  for (std::size_t f = 0; f < config_.far_channels; ++f) {
    std::size_t due = turn_;
    for (std::size_t b = 0; b < active.end(); b = active.next(b)) {
      const std::size_t row = state_.row_of(f, b);
      while (due < b) {
        due += period_;
      }
      if (everywhere || (config_.algorithm == Algorithm::kMpfkf && active.ends_at(b))) {
        with_spectra(config_.block_length, [&](Spectrum gradient) {
          correct_constrained(far.at(f, b), error, row, gradient);
        });
      } else if (b == 0 || b == due) {
        correct_plainly(far, f, b);
      } else {
        const std::size_t first = b;
        while (b + 1 != due && !active.ends_at(b) && !active.ends_at(b + 1)) {
          ++b;
        }
        correct_and_add(far, f, first, b + 1);
        continue;
      }
      if (b == due) {
        // G is a projection, so constraining W is constraining every update since the last time.
        if (model.wants_constraint(row)) {
          fft_.constrain(state_.weights[row]);
        }
        model.advance(row, state_.weights[row], state_.covariance[row]);
      }
      if (b > 0) {
        add_to_sums(far, f, b, 1);
      }
    }
  }
  turn_ = (turn_ + 1) % period_;
  looked_ahead_ = true;
}

void KalmanFilter::add_to_sums(const FarSpectra& far, std::size_t channel, std::size_t b,
                               std::size_t lead) {
  const std::size_t row = state_.row_of(channel, b);
  const ConstSpectrum x = far.at(channel, b - lead);
  const ConstSpectrum w = state_.weights[row];
  const float* p = state_.covariance[row].data();
  vectorised([&] {
    for_each_prefetching(
        bins_, pair_from(far, state_, channel, b + 1),
        [=, sum = sum_[0], sum_of_p = sum_of_p_[0].data()](std::size_t k) {
          const Prediction prediction = Prediction{sum[k], sum_of_p[k]}.with(x[k], w[k], p[k]);
          sum.set(k, prediction.echo);
          sum_of_p[k] = prediction.uncertainty;
        });
  });
}

void KalmanFilter::correct_plainly(const FarSpectra& far, std::size_t channel, std::size_t b) {
  const std::size_t row = state_.row_of(channel, b);
  const ConstSpectrum x = far.at(channel, b);
  const Spectrum w = state_.weights[row];
  float* p = state_.covariance[row].data();
  vectorised([&] {
    for_each_prefetching(
        bins_, pair_from(far, state_, channel, b + 1),
        [=, error = scaled_error_[0], learning = learning_[0].data()](std::size_t k) {
          const Correction correction{error[k], learning[k]};
          const float new_p = correction.covariance(x[k], p[k]);
          w.set(k, correction.weight(x[k], w[k], p[k]));
          p[k] = new_p;
        });
  });
}

// Neighbouring partitions go together, since they share X and the sums, and loads set the pace.
void KalmanFilter::correct_and_add(const FarSpectra& far, std::size_t channel, std::size_t begin,
                                   std::size_t end) {
  vectorised([&] {
    std::size_t b = begin;
    for (; b + 2 <= end; b += 2) {
      correct_together<2>(far, channel, b);
    }
    if (b < end) {
      correct_together<1>(far, channel, b);
    }
  });
}

template <std::size_t kCount>
void KalmanFilter::correct_together(const FarSpectra& far, std::size_t channel, std::size_t first) {
  const std::size_t row = state_.row_of(channel, first);
  std::array<ConstSpectrum, kCount + 1> x{far.at(channel, first - 1)};
  std::array<Spectrum, kCount> w{};
  std::array<float*, kCount> p{};
  for (std::size_t i = 0; i < kCount; ++i) {
    x[i + 1] = far.at(channel, first + i);
    w[i] = state_.weights[row + i];
    p[i] = state_.covariance[row + i].data();
  }
  for_each_prefetching(bins_, pair_from(far, state_, channel, first + kCount),
                       [=, sum = sum_[0], sum_of_p = sum_of_p_[0].data(), error = scaled_error_[0],
                        learning = learning_[0].data()](std::size_t k) {
                         const Correction correction{error[k], learning[k]};
                         Prediction prediction{sum[k], sum_of_p[k]};
                         Complex next = x[0][k];
#pragma GCC unroll 4
                         for (std::size_t i = 0; i < kCount; ++i) {
                           const Complex own = x[i + 1][k];
                           const float old_p = p[i][k];
                           const Complex new_w = correction.weight(own, w[i][k], old_p);
                           const float new_p = correction.covariance(own, old_p);
                           prediction = prediction.with(next, new_w, new_p);
                           w[i].set(k, new_w);
                           p[i][k] = new_p;
                           next = own;
                         }
                         sum.set(k, prediction.echo);
                         sum_of_p[k] = prediction.uncertainty;
                       });
}

// Equation (27). Its inner G smears the gradient of strong bins into weak ones, whose step is
// orders of magnitude larger, so no bin may take a larger step than the strongest one could.
void KalmanFilter::correct_constrained(ConstSpectrum x, ConstSpectrum error, std::size_t row,
                                       Spectrum gradient) {
  const Spectrum w = state_.weights[row];
  float* p = state_.covariance[row].data();
  const float* step = step_[0].data();
  const float strongest = max_over(bins_, [=](std::size_t k) {
    gradient.set(k, conj(x[k]) * error[k]);
    return norm(x[k]);
  });
  float limit = gains_.step_bound / (strongest + kTinyPower);
  if (std::isfinite(gains_.mean_bound)) {
    // The bound above is blind to the near end. This one is the mean step of the bins that the
    // gradient comes from, and falls with theirs when it talks.
    const auto [weighted, power] = sums_over(bins_, [=](std::size_t k) {
      return std::array{p[k] * step[k] * norm(gradient[k]), norm(gradient[k])};
    });
    limit = std::min(limit, gains_.mean_bound * weighted / (power + kTinyPower * kTinyPower));
  }
  fft_.constrain(gradient);
  const float* learning = learning_[0].data();
  for_each_index(bins_, [=](std::size_t k) {
    const float mu = smaller(p[k] * step[k], limit);
    w.set(k, w[k] + mu * gradient[k]);
    p[k] *= 1.0F - learning[k] / step[k] * mu * norm(x[k]);
  });
}

}  // namespace mpfkf
