#include "filter/process_noise.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// A correction is compared with those of the last two rounds or so.
constexpr double kDirectionMemoryS = 0.15;
// The comparisons add up for longer than a near-end syllable can bend them.
constexpr double kAgreementMemoryS = 0.45;
// The information adds up over as long as the corrections that it scales.
constexpr double kInformationMemoryS = 0.15;
// A bin that has learnt nothing would get an unbounded Psi_delta, so it counts as having this part
// of its band's information.
constexpr float kEvenness = 0.03F;
// No change of path makes a bin's error more than this many times its band's gain.
constexpr float kLargest = 3.0F;
// Taps near zero have no gain to go by, and may be off by this part of what the levels allow.
constexpr float kOfBound = 0.1F;
// The agreement that chance alone reaches in one bin of one partition.
constexpr float kChance = 0.6F;
// The rate at which an error that P lacks is added to it.
constexpr float kCatchUpPerS = 30.0F;
// The lowest band is this wide, so that it holds a few harmonics of any voice.
constexpr double kFirstBandHz = 500.0;
// Each band is this much wider than the one below it, since speech thins out.
constexpr double kBandGrowth = 1.3;
// Before any is measured, the echo's energy is taken to decay as in a room that rings for a second.
constexpr double kRoomDecayS = 0.07;
// Once the delay is known, a direct path is added, which dies with its first reflections.
constexpr double kDirectDecayS = 0.015;
// It starts this much higher, as near a loudspeaker.
constexpr double kDirectWeight = 8.0;
// The weight of that assumption beside the measured energies; it wakes taps that are at zero.
constexpr float kPriorWeight = 0.4F;
// Rows with less than this part of the largest share add next to nothing to the score.
constexpr float kWatchedShare = 0.05F;
// The others are constrained once in so many rounds.
constexpr std::size_t kQuietRounds = 3;
// A tap at zero drifts as if it had this part of its share of the path's gain.
constexpr float kFloor = 0.5F;

}  // namespace

ProcessNoise::ProcessNoise(const FilterConfig& config, std::size_t period)
    : config_(config),
      period_(period),
      bins_(padded_bins(config.block_length)),
      direction_smoothing_(smoothing(config.block_s() * period, kDirectionMemoryS)),
      information_smoothing_(smoothing(config.block_s() * period, kInformationMemoryS)),
      agreement_smoothing_(smoothing(config.block_s() * period, kAgreementMemoryS)),
      round_s_(static_cast<float>(config.block_s() * period)),
      prior_(config.rows()),
      energies_(config.rows()),
      shares_(config.rows()),
      watched_(config.rows()),
      last_weights_(config.rows(), config.block_length),
      mean_direction_(config.rows(), bins_),
      agreement_(bins_),
      round_information_(bins_),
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
  // The row that comes next, if it is in use.
  if (const std::size_t next = row + period_; next < prior_.size() && prior_[next] > 0.0F) {
    prefetch(last_weights_[next].re, 2 * row_stride(bins_) * sizeof(float));
  }
  if (watched_[row]) {
    observe(row, weights, covariance);
  }
  const float a = excited_ ? decay_ : 1.0F;
  const float spread = excited_ ? spread_ : 0.0F;
  const float share = shares_[row];
  const float* noise = noise_.data();
  float* gain = gain_.data();
  const Spectrum last = last_weights_[row];
  energies_[row] = sum_over(bins_,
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

bool ProcessNoise::wants_constraint(std::size_t row) const {
  return watched_[row] || (rounds_ + row / period_) % kQuietRounds == 0;
}

// A round's change of W, over P, is the gradient of the likelihood, and its power the information
// that the round held. Only directions are compared, so that no loud moment outweighs the others.
void ProcessNoise::observe(std::size_t row, ConstSpectrum weights,
                           std::span<const float> covariance) {
  const ConstSpectrum last = last_weights_[row];
  const Bf16Spectrum mean = mean_direction_[row];
  float* agreement = agreement_.data();
  float* information = round_information_.data();
  const float share = shares_[row];
  const float weight = direction_smoothing_;
  for_each_index(bins_, [=](std::size_t k) {
    const Complex gradient = (share / (covariance[k] + kTinyPower)) * (weights[k] - last[k]);
    const float power = norm(gradient);
    const Complex direction = (1.0F / std::sqrt(power + kTinyPower)) * gradient;
    agreement[k] += share * (direction * conj(mean[k])).re;
    information[k] += power;
    mean.set(k, mean[k] + weight * (direction - mean[k]));
  });
}

void ProcessNoise::end_round(float gain_bound, float known_agreement, float headroom) {
  const auto mean = [](const Floats& values, const Band& band) {
    return std::reduce(values.data() + band.begin, values.data() + band.end, 0.0F) /
           static_cast<float>(band.end - band.begin);
  };
  if (excited_) {
    const float weight = information_smoothing_;
    for_each_index(bins_,
                   [=, information = information_.data(), round = round_information_.data()](
                       std::size_t k) { information[k] += weight * (round[k] - information[k]); });
  }
  const float concentration =
      std::transform_reduce(shares_.begin(), shares_.end(), shares_.begin(), 0.0F);
  const float catch_up = kCatchUpPerS * round_s_;
  for (Band& band : bands_) {
    if (excited_) {
      smooth(band.agreement, mean(agreement_, band), agreement_smoothing_);
    }
    const float chance =
        kChance * std::sqrt(concentration / static_cast<float>(band.end - band.begin));
    const float excess =
        excited_ ? catch_up * std::max(known_agreement, headroom * (band.agreement - chance))
                 : 0.0F;
    const float gain = mean(gain_, band);
    const float floor = excited_ ? kFloor * spread_ * gain : 0.0F;
    const float least = kEvenness * mean(information_, band) +
                        1.0F / (kLargest * std::max(gain, kOfBound * gain_bound) + kTinyPower);
    for_each_index(band.end - band.begin,
                   [=, noise = &noise_[band.begin], information = &information_[band.begin]](
                       std::size_t k) { noise[k] = floor + excess / (information[k] + least); });
  }
  for (Floats* values : {&agreement_, &round_information_, &gain_}) {
    std::ranges::fill(*values, 0.0F);
  }
  ++rounds_;
  share_out();
}

void ProcessNoise::restart(const FilterState& state) {
  const auto prior_after = [&](std::size_t partitions) {
    constexpr double kLeastPrior = 1e-3;  // No partition of a long filter is left asleep.
    const double time_s = config_.block_s() * static_cast<double>(partitions);
    return static_cast<float>(
        kLeastPrior + std::exp(-time_s / kRoomDecayS) +
        (direct_path_ ? kDirectWeight * std::exp(-time_s / kDirectDecayS) : 0.0));
  };
  std::ranges::fill(prior_, 0.0F);
  std::ranges::fill(energies_, 0.0F);
  const std::size_t second = state.active.second;
  state.for_each_row([&](std::size_t row, std::size_t b, std::size_t) {
    prior_[row] = prior_after(b) + (second > 0 && b >= second ? prior_after(b - second) : 0.0F);
    const ConstSpectrum w = state.weights[row];
    energies_[row] = sum_over(bins_, [=](std::size_t k) { return norm(w[k]); }) /
                     static_cast<float>(config_.block_length);
    last_weights_.assign(row, w);
    mean_direction_.clear(row);
  });
  multiply(prior_, 1.0F / std::reduce(prior_.begin(), prior_.end()));
  for (Floats* values : {&agreement_, &round_information_, &information_, &gain_, &noise_}) {
    std::ranges::fill(*values, 0.0F);
  }
  for (Band& band : bands_) {
    band.agreement = 0.0F;
  }
  share_out();
}

void ProcessNoise::rescale(const FilterState& state, float factor) {
  state.for_each_row([&](std::size_t row, std::size_t, std::size_t) {
    for_each_index(
        bins_, [=, last = last_weights_[row]](std::size_t k) { last.set(k, factor * last[k]); });
  });
  const float power = factor * factor;
  multiply(energies_, power);
  multiply(gain_, power);
  multiply(noise_, power);
  multiply(information_, 1.0F / power);
  multiply(round_information_, 1.0F / power);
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
