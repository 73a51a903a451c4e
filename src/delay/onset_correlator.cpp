#include "delay/onset_correlator.h"

#include <algorithm>
#include <cmath>

#include "dsp/loops.h"
#include "dsp/samples.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

constexpr std::size_t kSingleBins = 64;
constexpr std::size_t kBandWidth = 6;
constexpr std::size_t kNeighbours = 5;
constexpr std::size_t kHalf = Onsets::kBands / 2;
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
// A weaker onset than this adds nothing that is worth its time.
constexpr float kLeastStrength = 0.03F;
constexpr float kBriefDecay = 0.7F;
constexpr double kRecentS = 0.4;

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
      played_(kept, kHalf),
      strengths_(kept),
      scores_(grid.segments),
      powers_(kept, Onsets::kBands),
      brief_scores_(grid.segments),
      recent_(Onsets::kBands),
      recent_bins_(std::min(grid.hop, kSingleBins + (Onsets::kBands - kSingleBins) * kBandWidth)),
      recent_decay_(1.0F - smoothing(grid.hop_s, kRecentS)) {}

void OnsetCorrelator::push_played(const ConstSpectrum* spectrum) {
  const auto slot = static_cast<std::size_t>(played_count_++) % strengths_.size();
  if (spectrum != nullptr) {
    FixedFloats<Onsets::kBands> onset;
    strengths_[slot] = played_onsets_.take(*spectrum, onset);
    for_each_index(simd_, kHalf, [&onset, played = played_[slot]](std::size_t k) {
      played.set(k, {onset[k], onset[kHalf + k]});
    });
    std::ranges::copy(played_onsets_.power(), powers_[slot].begin());
  } else {
    std::ranges::fill(powers_[slot], 0.0F);
    played_onsets_.take_silence();
    strengths_[slot] = 0.0F;
  }
}

void OnsetCorrelator::push_heard(const ConstSpectrum* spectrum) {
  const std::int64_t frame = heard_count_++;
  follow_recent_power(frame);
  agreement_ = 0.0F;
  if (spectrum == nullptr) {
    heard_onsets_.take_silence();
    return;
  }
  FixedFloats<Onsets::kBands> heard;
  heard_onsets_.take(*spectrum, heard);
  multiply(simd_, brief_scores_, kBriefDecay);
  const auto kept = std::ssize(strengths_);
  // The played frames from the newest to the oldest that is in range and still kept.
  const std::int64_t newest = std::min(frame, played_count_ - 1);
  const std::int64_t oldest =
      std::max({std::int64_t{0}, played_count_ - kept, frame - grid_.hops_of(grid_.segments - 1)});
  constexpr std::int64_t kFetchedAhead = 8;
  float mass = 0.0F;
  vectorised(simd_, [&] {
    std::int64_t slot = newest % kept;
    for (std::int64_t played = newest; played >= oldest;
         --played, slot = (slot > 0 ? slot : kept) - 1) {
      played_[(slot >= kFetchedAhead ? slot : slot + kept) - kFetchedAhead].fetch(kHalf);
      if (const float strength = strengths_[slot]; strength > kLeastStrength) {
        const float agreement = fold(
            kHalf,
            [&heard, x = played_[slot]](std::size_t k) {
              return x[k].re * heard[k] + x[k].im * heard[kHalf + k];
            },
            std::plus<>());
        const auto segment = static_cast<std::size_t>(frame - played - grid_.earliest);
        mass += strength;
        agreement_ = std::max(agreement_, brief_scores_[segment] += agreement);
        float& score = scores_[segment];
        score = std::max(0.0F, score + agreement * (1.0F + kCloseness * agreement * agreement) -
                                   strength * (kChance + forgetting_ * score));
      }
    }
  });
  mass_ = std::max(mass, (1.0F - forgetting_ * mass / static_cast<float>(grid_.segments)) * mass_);
}

void OnsetCorrelator::follow_recent_power(std::int64_t frame) {
  // One frame ahead, since the next block's echo may come without any delay.
  const std::int64_t end = std::min(frame + 2, played_count_);
  quiet_s_ += grid_.hop_s;
  const float before = quiet_s_ < 2.0 * kLatestDelayS ? recent_decay_ : 0.0F;
  multiply(simd_, recent_, before);
  for (recent_count_ = std::max(recent_count_, played_count_ - std::ssize(strengths_));
       recent_count_ < end; ++recent_count_) {
    const auto power = powers_[static_cast<std::size_t>(recent_count_) % strengths_.size()];
    const float total = sum_over(simd_, power.size(), [=, recent = recent_.data()](std::size_t k) {
      recent[k] = larger(recent[k], power[k]);
      return power[k];
    });
    // A frame's bins hold the square of its hop, times the signal's power.
    quiet_s_ = total > kSilentPower * static_cast<float>(grid_.hop * grid_.hop) ? 0.0 : quiet_s_;
  }
  if (before > 0.0F || quiet_s_ == 0.0 || recent_bins_[Grid::kFirstBin] > 0.0F) {
    // Decimation has made the frames shorter, and their powers smaller.
    const auto scale = static_cast<float>(grid_.decimation * grid_.decimation);
    for_each_index(simd_, kSingleBins,
                   [=, to = recent_bins_.data(), from = recent_.data()](std::size_t k) {
                     to[k] = scale * from[k];
                   });
    for (std::size_t band = 0; kSingleBins + (band + 1) * kBandWidth <= recent_bins_.size();
         ++band) {
      std::fill_n(&recent_bins_[kSingleBins + band * kBandWidth], kBandWidth,
                  scale / kBandWidth * recent_[kSingleBins + band]);
    }
  }
}

void OnsetCorrelator::forget() {
  mass_ = 0.0F;
  std::ranges::fill(scores_, 0.0F);
}

}  // namespace mpfkf
