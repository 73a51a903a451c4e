#include "delay/onset_correlator.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "dsp/loops.h"
#include "dsp/shift.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// The agreement that the onsets of unrelated voices reach.
constexpr float kChance = 0.12F;
// A score covers this time of full onsets, some dozens of syllables.
constexpr double kMemoryS = 1.5;
// A close agreement, as two beeps have, is far rarer by chance, and counts for more.
constexpr float kCloseness = 5.0F;
// A weaker onset than this adds nothing that is worth its time.
constexpr float kLeastStrength = 0.03F;
// What one tick leaves of agreement().
constexpr float kBriefDecay = 0.7F;
// Two unrelated voices stay below this score, in units of the root of the reference's onsets.
constexpr float kLeastScore = 1.3F;
// So many are added to those, since the first ones scatter most.
constexpr float kFewOnsets = 3.0F;
// A beat or a tremolo scores at most delays, so a score must also be this many times their mean.
constexpr float kDominance = 6.0F;

}  // namespace

OnsetCorrelator::OnsetCorrelator(const ReferenceAnalysis& reference, double speed)
    : onsets_(reference.grid()),
      reference_(reference),
      speed_(speed),
      forgetting_(smoothing(reference.grid().tick_s, kMemoryS)),
      scores_(reference.grid().segments),
      brief_scores_(scores_) {}

void OnsetCorrelator::push(std::int64_t tick, const Cells& power, std::size_t begin) {
  if (speed_ == 1.0) {
    score(tick, onsets_.take(power), begin);
  } else {
    follow_growing_delay(tick);
    score(tick, onsets_.take(at_reference_pitch(power)), begin);
  }
}

void OnsetCorrelator::push_silence() {
  onsets_.take_silence();
  agreement_ = 0.0F;
}

// Only the fine cells, which are evenly spaced.
Cells OnsetCorrelator::at_reference_pitch(const Cells& power) const {
  Cells cells{};
  for (std::size_t cell = 0; cell < kFineCells; ++cell) {
    const double place = std::min(static_cast<double>(cell) / speed_, kFineCells - 1.0);
    const auto below = static_cast<std::size_t>(place);
    const auto between = static_cast<float>(place - static_cast<double>(below));
    cells[cell] = power[below] + between * (power[below + 1] - power[below]);
  }
  return cells;
}

void OnsetCorrelator::follow_growing_delay(std::int64_t tick) {
  const std::int64_t growth = std::llround(static_cast<double>(tick) * (1.0 - 1.0 / speed_));
  shift_values(scores_, std::exchange(growth_, growth) - growth);
}

void OnsetCorrelator::score(std::int64_t tick, const Onsets::Onset& heard, std::size_t begin) {
  const Grid& grid = reference_.grid();
  const std::size_t count = grid.segments - begin;
  multiply(brief_scores_, kBriefDecay);
  with_floats(2 * count, [&](std::span<float> scratch) {
    const auto strengths = scratch.first(count);
    const auto agreements = scratch.last(count);
    compare(heard, tick - grid.ticks_of(begin), strengths, agreements);
    agreement_ = max_over(count, [=, scores = &scores_[begin], brief = &brief_scores_[begin],
                                  forgetting = forgetting_](std::size_t n) {
      const float agreement = agreements[n];
      scores[n] = larger(0.0F, scores[n] + agreement * (1.0F + kCloseness * agreement * agreement) -
                                   strengths[n] * (kChance + forgetting * scores[n]));
      const float lately = brief[n] += agreement;
      return strengths[n] > 0.0F ? lately : 0.0F;
    });
    const float mass = sum_over(count, [=](std::size_t n) { return strengths[n]; });
    mass_ = std::max(mass, (1.0F - forgetting_ * mass / static_cast<float>(grid.segments)) * mass_);
  });
}

// With the reference's ticks from `newest` back. One without an onset gives zeros.
void OnsetCorrelator::compare(const Onsets::Onset& heard, std::int64_t newest,
                              std::span<float> strengths, std::span<float> agreements) const {
  static constexpr std::size_t kHalf = Onsets::kSize / 2;
  vectorised([=, &y = heard.pattern, &reference = reference_] {
    for (std::size_t n = 0; n < strengths.size(); ++n) {
      const std::int64_t played = newest - static_cast<std::int64_t>(n);
      if (const std::int64_t upcoming = played - kLanes; reference.ticks().sounds(upcoming)) {
        reference.onset(upcoming).prefetch(kHalf);
      }
      strengths[n] = agreements[n] = 0.0F;
      if (reference.ticks().sounds(played) && reference.onset_strength(played) > kLeastStrength) {
        strengths[n] = reference.onset_strength(played);
        agreements[n] = fold(
            kHalf,
            [&y, x = reference.onset(played)](std::size_t k) {
              return x[k].re * y[k] + x[k].im * y[kHalf + k];
            },
            std::plus<>());
      }
    }
  });
}

float OnsetCorrelator::threshold(std::size_t begin) const {
  return std::max(kLeastScore * std::sqrt(kFewOnsets + mass_),
                  kDominance * mean(scores().subspan(begin)));
}

void OnsetCorrelator::forget() {
  mass_ = 0.0F;
  std::ranges::fill(scores_, 0.0F);
}

}  // namespace mpfkf
