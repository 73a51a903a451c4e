#include "observe/onset_correlator.h"

#include <algorithm>
#include <cmath>

#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

constexpr std::size_t kSingleBins = 64;
constexpr std::size_t kBandWidth = 6;
constexpr std::size_t kNeighbours = 5;
// Detail this far below a signal's loudest moments is not compared: the other one may have noise
// there.
constexpr float kRange = 1e-3F;
constexpr double kLevelS = 3.0;
// An onset is a rise over a band's power of the last frames, which falls by this factor in each.
constexpr float kRelease = 0.5F;
// Onsets whose bands rise by less than this many factors of 2, as an RMS, count in proportion.
constexpr float kFullRise = 0.4F;
// The agreement that unrelated voices reach, and the time of full onsets that a score covers.
constexpr float kChance = 0.12F;
// A close agreement, as two beeps have, is far rarer by chance, and counts for more.
constexpr float kCloseness = 5.0F;
constexpr double kMemoryS = 1.5;

}  // namespace

Onsets::Onsets(const Grid& grid, Simd simd)
    : bins_(grid.hop),
      simd_(simd),
      level_decay_(1.0F - smoothing(grid.hop_s, kLevelS)),
      power_(kBands),
      lately_(kBands),
      rise_(kBands + 2 * kNeighbours) {}

float Onsets::take(ConstSpectrum spectrum, std::span<float> onset) {
  float* power = power_.data();
  for_each_index(simd_, kSingleBins, [=](std::size_t k) { power[k] = norm(spectrum[k]); });
  const std::size_t bands = std::min(kBands - kSingleBins, (bins_ - kSingleBins) / kBandWidth);
  for_each_index(simd_, bands, [=](std::size_t band) {
    float sum = 0.0F;
#pragma GCC unroll 6
    for (std::size_t k = 0; k < kBandWidth; ++k) {
      sum += norm(spectrum[kSingleBins + band * kBandWidth + k]);
    }
    power[kSingleBins + band] = sum;
  });
  level_ = std::max(level_decay_ * level_, mean(simd_, power_));
  const float floor = kRange * level_ + kTinyPower;
  float* rise = &rise_[kNeighbours];
  for_each_index(simd_, kBands, [=, lately = lately_.data()](std::size_t k) {
    rise[k] = larger(0.0F, fast_log2((power[k] + floor) / (lately[k] + floor)));
    lately[k] = larger(power[k], kRelease * lately[k]);
  });
  // Every word rises in most bands. Only its fine pattern tells it from another.
  const float square = sum_over(simd_, kBands, [=, around = rise_.data()](std::size_t k) {
    float sum = 0.0F;
#pragma GCC unroll 16
    for (std::size_t other = 0; other <= 2 * kNeighbours; ++other) {
      sum += around[k + other];
    }
    onset[k] = rise[k] - sum / (2 * kNeighbours + 1);
    return onset[k] * onset[k];
  });
  const float full = square + kBands * kFullRise * kFullRise;
  multiply(simd_, onset, 1.0F / std::sqrt(full));
  return square / full;
}

void Onsets::take_silence() {
  std::ranges::fill(lately_, 0.0F);
}

OnsetCorrelator::OnsetCorrelator(const Grid& grid, std::size_t kept, Simd simd)
    : grid_(grid),
      simd_(simd),
      forgetting_(smoothing(grid.hop_s, kMemoryS)),
      played_onsets_(grid, simd),
      heard_onsets_(grid, simd),
      played_(kept, Onsets::kBands),
      strengths_(kept),
      heard_(Onsets::kBands),
      scores_(grid.segments) {}

void OnsetCorrelator::push_played(const ConstSpectrum* spectrum) {
  const auto slot = static_cast<std::size_t>(played_count_++) % strengths_.size();
  if (spectrum != nullptr) {
    strengths_[slot] = played_onsets_.take(*spectrum, played_[slot]);
  } else {
    played_onsets_.take_silence();
    strengths_[slot] = 0.0F;
  }
}

void OnsetCorrelator::push_heard(const ConstSpectrum* spectrum) {
  const std::int64_t frame = heard_count_++;
  if (spectrum == nullptr) {
    heard_onsets_.take_silence();
    return;
  }
  heard_onsets_.take(*spectrum, heard_);
  const auto kept = std::ssize(strengths_);
  float mass = 0.0F;
  vectorised(simd_, [&] {
    for (auto segment = static_cast<std::size_t>(-grid_.earliest); segment < grid_.segments;
         ++segment) {
      const std::int64_t played = frame - grid_.hops_of(segment);
      if (played < 0 || played >= played_count_ || played_count_ - played > kept) {
        continue;
      }
      const auto slot = static_cast<std::size_t>(played % kept);
      const float strength = strengths_[slot];
      if (strength > 0.0F) {
        const float agreement = fold(
            Onsets::kBands,
            [x = played_[slot].data(), y = heard_.data()](std::size_t k) { return x[k] * y[k]; },
            std::plus<>());
        mass += strength;
        float& score = scores_[segment];
        score = std::max(0.0F, score + agreement * (1.0F + kCloseness * agreement * agreement) -
                                   strength * (kChance + forgetting_ * score));
      }
    }
  });
  mass_ = std::max(mass, (1.0F - forgetting_ * mass / static_cast<float>(grid_.segments)) * mass_);
}

void OnsetCorrelator::forget() {
  mass_ = 0.0F;
  std::ranges::fill(scores_, 0.0F);
}

}  // namespace mpfkf
