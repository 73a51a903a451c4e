#include "filter/reverb_model.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// The time in which the energy of a dry room falls by a factor of e: a reverberation time of 0.3 s.
constexpr double kShortestDecayS = 0.02;
// The same for a hall of 1.4 s.
constexpr double kLongestDecayS = 0.1;
// The level is the mean of this many partitions at the filter's end.
constexpr std::size_t kLevelPartitions = 3;

}  // namespace

ReverbModel::ReverbModel(const FilterConfig& config)
    : config_(config),
      last_(config.partition_count - 1),
      gain_(config.far_channels, padded_bins(config.block_length)),
      power_(gain_.length()) {}

void ReverbModel::fit(const FilterState& state, std::span<const float> energies) {
  const std::size_t partitions = config_.partition_count;
  const std::size_t quarter = std::max<std::size_t>(1, partitions / 4);
  const std::size_t count = std::min(kLevelPartitions, quarter);
  last_ = state.active.end() - 1;
  // Of the last run of partitions.
  const std::size_t run = state.active.slot(state.active.second);
  const auto sum_before = [&](std::size_t end, std::size_t length) {
    float sum = kTinyPower;
    for (std::size_t first = run; first < energies.size(); first += state.slots) {
      sum += std::reduce(&energies[first] + end - length, &energies[first] + end);
    }
    return sum;
  };
  const std::size_t half = partitions / 2;
  const float ratio = sum_before(partitions, quarter) / sum_before(partitions - half, quarter);
  decay_ = std::clamp(std::pow(ratio, 1.0F / static_cast<float>(std::max<std::size_t>(1, half))),
                      1.0F - smoothing(config_.block_s(), kShortestDecayS),
                      1.0F - smoothing(config_.block_s(), kLongestDecayS));

  const float weight = decay_ / static_cast<float>(count);
  fraction_ =
      weight * sum_before(partitions, count) / (1.0F - decay_) / sum_before(partitions, partitions);
  gain_.fill(0.0F);
  for (std::size_t f = 0; f < config_.far_channels; ++f) {
    const auto gain = gain_[f];
    for (std::size_t b = partitions - count; b < partitions; ++b) {
      const ConstSpectrum w = state.weights[f * state.slots + run + b];
      for_each_index(gain.size(), [=](std::size_t k) { gain[k] += weight * norm(w[k]); });
    }
  }
}

void ReverbModel::update(const FarSpectra& far) {
  float* power = power_.data();
  for (std::size_t f = 0; f < config_.far_channels; ++f) {
    const ConstSpectrum x = far.at(f, last_);
    const auto gain = gain_[f];
    const float decay = f == 0 ? decay_ : 1.0F;
    for_each_index(gain.size(),
                   [=](std::size_t k) { power[k] = decay * power[k] + gain[k] * norm(x[k]); });
  }
}

void ReverbModel::clear() {
  gain_.fill(0.0F);
  std::ranges::fill(power_, 0.0F);
  fraction_ = 0.0F;
}

}  // namespace mpfkf
