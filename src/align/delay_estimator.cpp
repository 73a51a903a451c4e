#include "align/delay_estimator.h"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <numeric>
#include <utility>

#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// A peak over the RMS of its segment. Noise reaches about 4.5 somewhere in the range, and tones
// raise the RMS with their peaks.
constexpr float kLeastProminence = 5.0F;
constexpr float kCertainProminence = 7.5F;
// A peak over the largest one outside its own and the neighbouring segments. A beat or a loop in
// the far end makes several that are alike, and so do two voices that meet at one pitch.
constexpr float kLeastDominance = 1.7F;
constexpr float kCertainDominance = 2.0F;
// In steps of the correlation, of about 0.25 ms.
constexpr std::ptrdiff_t kSamePlace = 6;
// A former peak with this part of the new one's height is still there.
constexpr float kStillThere = 0.5F;
// The normalised correlation at which two patterns are the same room,
constexpr float kSameRoom = 0.45F;
// or, within the few metres that a device may have been carried, the same place in it;
constexpr float kSameSpot = 0.85F;
constexpr std::ptrdiff_t kCarried = 32;
// and how much of it may be left in the old place after a jump.
constexpr float kLeftBehind = 0.6F;

// A segment's power over the mean, less 1: the most that one sweep counts for, the weight of a
// sweep, and by how much a segment must lead in the long run.
constexpr float kLargestExcess = 1.5F;
constexpr float kPowerSmoothing = 0.06F;
constexpr float kLeastExcess = 0.55F;

// The largest value more than `reach` segments from `segment`.
float rival_of(std::span<const float> values, std::ptrdiff_t segment, std::ptrdiff_t reach) {
  float rival = 0.0F;
  for (std::ptrdiff_t other = 0; other < std::ssize(values); ++other) {
    rival = std::abs(other - segment) > reach ? std::max(rival, values[other]) : rival;
  }
  return rival;
}

}  // namespace

std::optional<double> DelayEstimator::find(const Correlator& correlator) {
  const auto peaks = correlator.peaks();
  const std::ptrdiff_t segment = std::ranges::max_element(peaks) - peaks.begin();
  const float rival = rival_of(peaks, segment, 1);
  const float prominence = peaks[segment] / std::sqrt(correlator.powers()[segment] + kTinyPower);
  const float dominance = peaks[segment] / (rival + kTinyPower);
  const std::ptrdiff_t previous = std::exchange(peak_, -1);
  if (prominence < kLeastProminence || dominance < kLeastDominance) {
    return std::nullopt;
  }

  const auto values = correlator.values();
  peak_ = segment * static_cast<std::ptrdiff_t>(Correlator::kSegment);
  while (std::fabs(values[peak_]) < peaks[segment]) {
    ++peak_;
  }
  const bool certain = prominence >= kCertainProminence && dominance >= kCertainDominance;
  if (certain || (previous >= 0 && std::abs(peak_ - previous) <= kSamePlace)) {
    return correlator.delay_at(static_cast<double>(peak_));
  }
  return std::nullopt;
}

bool DelayEstimator::outshone(const Correlator& correlator, double delay) const {
  const auto values = correlator.values();
  const std::ptrdiff_t place = correlator.index_at(delay);
  if (std::abs(place - peak_) <= kSamePlace || place < 1 || place + 1 >= std::ssize(values)) {
    return false;
  }
  return std::ranges::any_of(values.subspan(place - 1, 3), [&](float value) {
    return std::fabs(value) > kStillThere * std::fabs(values[peak_]);
  });
}

std::optional<double> DelayEstimator::find_roughly(const Correlator& correlator) {
  const auto powers = correlator.powers();
  const float mean = std::reduce(powers.begin(), powers.end()) / static_cast<float>(powers.size());
  if (std::ranges::count(powers, 0.0F) < std::ssize(powers) / 4) {
    for (std::size_t segment = 0; segment < powers.size(); ++segment) {
      follow(usual_power_[segment], std::min(powers[segment] / mean - 1.0F, kLargestExcess),
             kPowerSmoothing);
    }
  }
  const std::ptrdiff_t segment = std::ranges::max_element(usual_power_) - usual_power_.begin();
  if (usual_power_[segment] - rival_of(usual_power_, segment, 2) < kLeastExcess) {
    return std::nullopt;
  }
  return correlator.delay_at(static_cast<double>(segment) * Correlator::kSegment);
}

void DelayEstimator::forget_power() {
  std::ranges::fill(usual_power_, 0.0F);
}

void DelayEstimator::remember(const Correlator& correlator, double origin) {
  const auto values = correlator.values();
  const std::ptrdiff_t centre =
      std::clamp(peak_, kPatternReach, std::ssize(values) - kPatternReach);
  std::copy_n(values.begin() + (centre - kPatternReach), pattern_.size(), pattern_.begin());
  pattern_offset_ = correlator.delay_at(static_cast<double>(centre)) - origin;
  has_pattern_ = true;
}

float DelayEstimator::match(const Correlator& correlator, std::ptrdiff_t centre) const {
  const auto values = correlator.values();
  if (centre < kPatternReach || centre > std::ssize(values) - kPatternReach) {
    return 0.0F;
  }
  return dot(simd_, pattern_, values.subspan(centre - kPatternReach));
}

std::optional<double> DelayEstimator::recognise(const Correlator& correlator, double origin) const {
  if (!has_pattern_) {
    return std::nullopt;
  }
  std::ptrdiff_t centre = 0;
  float best = 0.0F;
  for (std::ptrdiff_t other = peak_ - kPatternReach; other <= peak_ + kPatternReach; ++other) {
    if (const float value = match(correlator, other); value > best) {
      best = value;
      centre = other;
    }
  }
  if (best <= 0.0F) {
    return std::nullopt;
  }
  const auto energy_of = [&](const float* values) {
    return std::transform_reduce(values, values + pattern_.size(), values, 0.0F);
  };
  const float most = std::sqrt(energy_of(pattern_.data()) *
                               energy_of(&correlator.values()[centre - kPatternReach]));
  const std::ptrdiff_t old_centre = correlator.index_at(origin + pattern_offset_);
  const float least = std::abs(centre - old_centre) <= kCarried ? kSameSpot : kSameRoom;
  if (best < least * most || std::abs(centre - old_centre) <= 1 ||
      match(correlator, old_centre) > kLeftBehind * best) {
    return std::nullopt;
  }
  // The top of the parabola through the three best matches.
  const float before = match(correlator, centre - 1);
  const float after = match(correlator, centre + 1);
  const float fraction = std::clamp(
      0.5F * (after - before) / (2.0F * best - before - after + kTinyPower), -0.5F, 0.5F);
  return correlator.delay_at(static_cast<double>(centre) + fraction) - pattern_offset_ - origin;
}

}  // namespace mpfkf
