#include "filter/process_noise.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// How far back a correction is compared with earlier ones, and how long the comparisons add up.
constexpr double kGradientMemoryS = 0.25;
constexpr double kScoreMemoryS = 0.15;
// The score, over the root of its information, that chance alone reaches.
constexpr float kChanceScore = 0.6F;
// The rate at which an error that P lacks is added to it.
constexpr float kCatchUpPerS = 4.0F;
// A band is this much wider than the one below it; the lowest has kFirstBandHz.
constexpr double kFirstBandHz = 500.0;
constexpr double kBandGrowth = 1.3;
// The decay of the echo's energy that is assumed before any is measured: from the direct path, and
// from the first tap while the delay is unknown.
constexpr double kRoomDecayS = 0.03;
constexpr double kUnalignedDecayS = 0.1;
// The weight of that assumption beside the measured energies; it wakes taps that are at zero.
constexpr float kPriorWeight = 0.3F;
// Rows with less than this part of the largest share add next to nothing to the score.
constexpr float kWatchedShare = 0.05F;
// A tap at zero drifts as if it had this part of its share of the path's gain.
constexpr float kFloor = 0.5F;

}  // namespace

ProcessNoise::ProcessNoise(const FilterConfig& config, std::size_t period)
    : config_(config),
      period_(period),
      bins_(padded_bins(config.block_length)),
      gradient_smoothing_(smoothing(config.block_s() * period, kGradientMemoryS)),
      score_smoothing_(smoothing(config.block_s() * period, kScoreMemoryS)),
      round_s_(static_cast<float>(config.block_s() * period)),
      prior_(config.rows()),
      energies_(config.rows()),
      shares_(config.rows()),
      watched_(config.rows()),
      last_weights_(config.rows(), config.block_length),
      mean_gradient_(config.rows(), config.block_length),
      mean_gradient_power_(config.rows(), bins_),
      score_(bins_),
      information_(bins_),
      gain_(bins_),
      noise_(bins_) {
  const std::size_t bins = config.block_length + 1;
  double width_hz = kFirstBandHz;
  for (std::size_t begin = 0; begin < bins; begin = bands_.back().end, width_hz *= kBandGrowth) {
    const std::size_t width = steps_in(width_hz, config.bin_hz());
    bands_.push_back({begin, begin + 3 * width / 2 >= bins ? bins : begin + width});
  }
}

void ProcessNoise::set_transition_factor(double a) {
  const double decay = std::pow(a, static_cast<double>(period_));
  decay_ = static_cast<float>(decay);
  spread_ = static_cast<float>(1.0 - decay * decay);
}

void ProcessNoise::advance(std::size_t row, Spectrum weights, std::span<float> covariance) {
  if (watched_[row]) {
    observe(row, weights, covariance);
  }
  const float a = excited_ ? decay_ : 1.0F;
  const float spread = excited_ ? spread_ : 0.0F;
  const float share = shares_[row];
  const float* noise = noise_.data();
  float* gain = gain_.data();
  const Spectrum last = last_weights_[row];
  energies_[row] = sum_over(config_.simd, bins_,
                            [=](std::size_t k) {
                              const float power = norm(weights[k]);
                              const Complex decayed = a * weights[k];
                              covariance[k] =
                                  a * a * covariance[k] + spread * power + share * noise[k];
                              weights.set(k, decayed);
                              last.set(k, decayed);
                              gain[k] += power;
                              return power;
                            }) /
                   static_cast<float>(config_.block_length);
}

// A round's change of W, over P, is the gradient of the likelihood, and its power the information
// that the round held.
void ProcessNoise::observe(std::size_t row, ConstSpectrum weights,
                           std::span<const float> covariance) {
  const ConstSpectrum last = last_weights_[row];
  const Spectrum mean = mean_gradient_[row];
  const auto mean_power = mean_gradient_power_[row];
  float* score = score_.data();
  float* information = information_.data();
  const float share = shares_[row];
  const float weight = gradient_smoothing_;
  for_each_index(config_.simd, bins_, [=](std::size_t k) {
    const Complex gradient = (1.0F / (covariance[k] + kTinyPower)) * (weights[k] - last[k]);
    const float power = norm(gradient);
    score[k] += share * (gradient * conj(mean[k])).re;
    information[k] += share * power * share * mean_power[k];
    mean.set(k, mean[k] + weight * (gradient - mean[k]));
    mean_power[k] += weight * (power - mean_power[k]);
  });
}

void ProcessNoise::end_round() {
  const auto sum = [](const Floats& values, const Band& band) {
    return std::reduce(values.data() + band.begin, values.data() + band.end, 0.0F);
  };
  const float floor = excited_ ? kFloor * spread_ : 0.0F;
  for (Band& band : bands_) {
    band.score = (1.0F - score_smoothing_) * band.score + sum(score_, band);
    band.information = (1.0F - score_smoothing_) * band.information + sum(information_, band);
    if (!std::isfinite(band.information)) {
      band.score = band.information = 0.0F;
    }
    const float excess = band.score - kChanceScore * std::sqrt(band.information);
    const float lacking =
        excess > 0.0F && excited_ ? excess / (band.information + kTinyPower) : 0.0F;
    const float gain = sum(gain_, band) / static_cast<float>(band.end - band.begin);
    std::fill(noise_.data() + band.begin, noise_.data() + band.end,
              std::min(1.0F, kCatchUpPerS * round_s_) * lacking + floor * gain);
  }
  std::ranges::fill(score_, 0.0F);
  std::ranges::fill(information_, 0.0F);
  std::ranges::fill(gain_, 0.0F);
  share_out();
}

void ProcessNoise::restart(const PathState& state, bool aligned) {
  const double decay = std::exp(-config_.block_s() / (aligned ? kRoomDecayS : kUnalignedDecayS));
  constexpr float kLeastPrior = 1e-4F;  // No partition of a long filter is left asleep.
  for (std::size_t row = 0; row < prior_.size(); ++row) {
    prior_[row] = row % config_.partition_count == 0
                      ? 1.0F
                      : std::max(kLeastPrior, prior_[row - 1] * static_cast<float>(decay));
    const ConstSpectrum w = state.weights[row];
    energies_[row] = sum_over(config_.simd, bins_, [=](std::size_t k) { return norm(w[k]); }) /
                     static_cast<float>(config_.block_length);
  }
  const float total = std::reduce(prior_.begin(), prior_.end());
  for (float& prior : prior_) {
    prior /= total;
  }
  last_weights_ = state.weights;
  mean_gradient_.clear();
  mean_gradient_power_.fill(0.0F);
  for (Floats* values : {&score_, &information_, &gain_, &noise_}) {
    std::ranges::fill(*values, 0.0F);
  }
  for (Band& band : bands_) {
    band.score = band.information = 0.0F;
  }
  share_out();
}

void ProcessNoise::share_out() {
  const float total = std::reduce(energies_.begin(), energies_.end());
  const float measured = total > kTinyPower ? (1.0F - kPriorWeight) / total : 0.0F;
  const float assumed = total > kTinyPower ? kPriorWeight : 1.0F;
  for (std::size_t row = 0; row < shares_.size(); ++row) {
    shares_[row] = measured * energies_[row] + assumed * prior_[row];
  }
  const float threshold = kWatchedShare * std::ranges::max(shares_);
  for (std::size_t row = 0; row < shares_.size(); ++row) {
    watched_[row] = shares_[row] >= threshold;
  }
}

}  // namespace mpfkf
