#include "delay/delay_estimator.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace mpfkf {
namespace {

constexpr double kMemoryS = 1.2;
// A search in no hurry looks for a second loudspeaker, which is within this of the first.
constexpr double kSecondLoudspeakerS = 0.53;
constexpr std::size_t kIdleStride = 4;
// A peak of this prominence is a direct path, and of the second even in a segment that has less
// than the third's coherence.
constexpr float kSharpProminence = 7.0F;
constexpr float kCertainProminence = 8.5F;
constexpr float kClearCoherence = 2.0F;
// Its next peak has less than this part of its height.
constexpr float kRunnerUp = 0.5F;
// Without one, a segment needs this many times the coherence of any that is not its neighbour.
constexpr float kDominance = 3.0F;
constexpr float kLeastCoherence = 1.5F;
// Two clicks agree as well, once. A search that is in no hurry waits for this much.
constexpr float kLastingCoherence = 4.0F;
// The segments before and after an echo in which a held vowel and the room leave coherence too.
constexpr std::size_t kSkirt = 5;
constexpr std::size_t kTail = 10;
// An echo where the filter is stays there while it has this part of the strongest one's score.
constexpr float kLoyalty = 0.6F;
// Two unrelated voices stay below this score, in units of the root of the reference's onsets. A
// few are added, since the first ones scatter most.
constexpr float kLeastOnsets = 1.3F;
constexpr float kOnsetDominance = 5.0F;
constexpr float kFewOnsets = 3.0F;
// A dry room has no long tail, but where there is one it tells more than the short one.
constexpr float kLongTailWeight = 2.5F;
// Of an echo before its reference: the direction that makes it a true one and a reversed one, the
// time over which that is averaged, and the excesses that are chance and that rule a true one out.
constexpr float kForwards = 0.7F;
constexpr float kBackwards = -0.3F;
constexpr double kDirectionS = 0.4;
constexpr float kLeastExcess = 0.01F;
constexpr float kMostExcess = 0.1F;
// With less overlap, the peak is left from sounds that have passed.
constexpr float kLeastOverlap = 0.5F;

float largest_outside(std::span<const float> values, std::size_t begin, std::size_t segment) {
  float largest = 0.0F;
  for (std::size_t other = begin; other < values.size(); ++other) {
    if (other + kSkirt < segment || other > segment + kTail) {
      largest = std::max(largest, values[other]);
    }
  }
  return largest;
}

}  // namespace

DelayEstimator::DelayEstimator(const Grid& grid, std::size_t kept_reference, Simd simd)
    : grid_(grid),
      zero_(grid.segment_of(0.0)),
      reach_(steps_in(kSecondLoudspeakerS, grid.hop_s) + 1),
      reference_(grid, kept_reference, simd),
      left_(grid, zero_ + kSkirt, simd),
      phases_(grid, kMemoryS, simd),
      onsets_(grid, kept_reference, simd),
      causality_(grid),
      direction_smoothing_(smoothing(kIdleStride * grid.hop_s, kDirectionS)) {
  restart();
}

void DelayEstimator::push_reference(const ConstSpectrum* reference) {
  reference != nullptr ? reference_.push(*reference) : reference_.push_silence();
  onsets_.push_played(reference);
  causality_.push_reference(reference);
}

void DelayEstimator::push_microphone(const ConstSpectrum* microphone, const ConstSpectrum* left) {
  left != nullptr ? left_.push(*left) : left_.push_silence();
  onsets_.push_heard(microphone);
  causality_.push_microphone(microphone);
}

void DelayEstimator::search(double delay, bool eager, Evidence& evidence) {
  const std::size_t favourite = grid_.segment_of(delay);
  if (eager) {
    phases_.add_new(left_, reference_, 0, grid_.segments, 1);
  } else {
    const std::size_t earliest = favourite >= zero_ ? zero_ - kSkirt : 0;
    phases_.add_new(left_, reference_, std::max(favourite, earliest + reach_) - reach_,
                    std::min(favourite + reach_, grid_.segments), kIdleStride);
  }
  if (++turn_ % kIdleStride != 0 && !eager) {
    return;
  }
  const auto coherence = phases_.coherence();
  // An echo that follows its reference goes first: in a loop, the microphone is also in the
  // reference, and more clearly.
  const std::size_t causal = strongest(coherence, zero_, grid_.segments, favourite);
  GccPhat::Peak peak;
  if (coherence[causal] >= kLoyalty * coherence[causal - 1]) {
    evidence.arrival = arrival_in(causal, eager, peak);
  }
  coherence_ = coherence[causal];
  prominence_ = peak.prominence;
  if (evidence.arrival && (peak.delay >= 0.0 || (!eager && favourite == zero_))) {
    evidence.peak = peak.delay;
    return;
  }
  if (!eager && favourite >= zero_) {
    // The filter cancels an echo that follows its reference, so the reference is not late.
    evidence.arrival = onset_arrival(zero_, favourite);
    return;
  }
  // A sound that repeats fits before its reference as well as after it.
  const std::size_t early = strongest(coherence, 0, zero_ + 1, favourite);
  const bool repeats = causal > zero_ + kSkirt && coherence[causal] > kLoyalty * coherence[early];
  evidence.arrival = repeats ? std::nullopt : arrival_in(early, eager, peak);
  if (evidence.arrival && peak.delay < 0.0) {
    evidence.peak = peak.delay;
    judge_early(peak, evidence);
  } else {
    evidence.arrival.reset();
    direction_ *= 1.0F - direction_smoothing_ / kIdleStride;
  }
  if (!evidence.arrival && eager) {
    // Onsets just after a peak before the reference are that peak's.
    evidence.arrival =
        onset_arrival(evidence.peak ? std::max(zero_, early + kSkirt) : zero_, favourite);
  }
}

// Either the reference is late, or the far side sends the microphone back. A room rings on after
// its direct path, so the correlation's tail points from the cause to the effect; Causality is a
// second witness. While they say nothing the microphone is left alone, unless the delay is too
// short for any round trip.
void DelayEstimator::judge_early(const GccPhat::Peak& peak, Evidence& evidence) {
  const double hops = peak.delay / grid_.hop_frames();
  bool at_once = false;
  if (turn_ % kIdleStride == 0) {
    const Causality::Excess excess = causality_.compare(hops);
    const float holds_more =
        std::log2((excess.microphone + kLeastExcess) / (excess.reference + kLeastExcess)) / 3.0F;
    const float tail = std::clamp(peak.tail + long_tail(grid_.segment_of(peak.delay)), -2.0F, 2.0F);
    const float both = tail + holds_more;
    const bool doubtful = std::min(tail, holds_more) < kBackwards ||
                          excess.reference > kMostExcess || excess.overlap < kLeastOverlap;
    smooth(direction_, doubtful ? std::min(both, 0.0F) : both, direction_smoothing_);
    at_once = hops > -1.0 && !doubtful && direction_ > 0.5F * kBackwards &&
              phases_.coherence()[grid_.segment_of(peak.delay)] > kLastingCoherence;
  }
  if (direction_ <= -kBackwards) {
    evidence.reversal = direction_ < kBackwards ? Reversal::kCertain : Reversal::kPossible;
  }
  if (direction_ < kForwards && !at_once) {
    evidence.arrival.reset();
  }
}

std::size_t DelayEstimator::strongest(std::span<const float> scores, std::size_t begin,
                                      std::size_t end, std::size_t favourite) const {
  const auto best_in = [&](std::size_t from, std::size_t to) {
    return static_cast<std::size_t>(std::max_element(&scores[from], scores.data() + to) -
                                    scores.data());
  };
  const std::size_t best = best_in(begin, end);
  if (favourite < begin || favourite >= end) {
    return best;
  }
  const std::size_t near =
      best_in(std::max(favourite, begin + 1) - 1, std::min(favourite + 2, end));
  return scores[near] > kLoyalty * scores[best] ? near : best;
}

std::optional<Arrival> DelayEstimator::arrival_in(std::size_t segment, bool eager,
                                                  GccPhat::Peak& peak) {
  const auto coherence = phases_.coherence();
  if (coherence[segment] < (eager ? kLeastCoherence : kLastingCoherence)) {
    return std::nullopt;
  }
  peak = phases_.peak(segment);
  const float rival = largest_outside(coherence, segment > zero_ ? zero_ + kSkirt : 0, segment);
  // Two voices at one pitch agree for a moment, at every period alike.
  const bool alone =
      peak.runner_up < kRunnerUp * std::fabs(peak.height) || coherence[segment] > kLastingCoherence;
  if (alone && peak.prominence >
                   (coherence[segment] > kClearCoherence ? kSharpProminence : kCertainProminence)) {
    return Arrival{peak.delay, Arrival::Kind::kSharp};
  }
  if (coherence[segment] > kDominance * std::max(rival, kLeastCoherence)) {
    return Arrival{peak.delay, Arrival::Kind::kRough};
  }
  return std::nullopt;
}

std::optional<Arrival> DelayEstimator::onset_arrival(std::size_t begin,
                                                     std::size_t favourite) const {
  const auto scores = onsets_.scores();
  const std::size_t best = strongest(scores, begin, grid_.segments, favourite);
  if (scores[best] < least_onsets()) {
    return std::nullopt;
  }
  return Arrival{static_cast<double>(grid_.hops_of(best)) * grid_.hop_frames(),
                 Arrival::Kind::kOnset};
}

float DelayEstimator::least_onsets() const {
  const auto scores = onsets_.scores().subspan(zero_);
  // A beat or a tremolo scores at most delays.
  return std::max(kLeastOnsets * std::sqrt(kFewOnsets + onsets_.mass()),
                  kOnsetDominance * std::reduce(scores.begin(), scores.end()) /
                      static_cast<float>(scores.size()));
}

float DelayEstimator::onset_score() const {
  return std::ranges::max(onsets_.scores()) / least_onsets();
}

// As Peak::tail, from the segments around the peak's own.
float DelayEstimator::long_tail(std::size_t segment) const {
  const auto coherence = phases_.coherence();
  float before = 0.0F;
  float after = 0.0F;
  for (std::size_t distance = 2; distance <= std::min(kSkirt, segment); ++distance) {
    before += std::max(coherence[segment - distance], 1.0F);
    after += std::max(coherence[segment + distance], 1.0F);
  }
  return before > 0.0F ? kLongTailWeight * std::log2(after / before) : 0.0F;
}

void DelayEstimator::forget() {
  phases_.forget();
  onsets_.forget();
  direction_ = 0.0F;
}

void DelayEstimator::restart() {
  reference_.restart();
  left_.restart();
  phases_.restart();
  onsets_.restart();
  causality_.restart();
}

}  // namespace mpfkf
