#include "delay/delay_estimator.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace mpfkf {
namespace {

// Long enough to find an echo under a voice, and short enough to follow a jump.
constexpr double kMemoryS = 1.2;
// A wireless loudspeaker lags a wired one by up to this.
constexpr double kSecondLoudspeakerS = 0.55;
// A second loudspeaker is in no hurry, so it is looked for in one tick of so many.
constexpr std::size_t kStride = EarlyPeak::kTicks;
// Unrelated signals have a coherence of 1, and scatter up to this.
constexpr float kLeastCoherence = 1.5F;
// Two clicks agree as well, once, so a search that is in no hurry waits for this.
constexpr float kLastingCoherence = 4.0F;
// A peak of this prominence is a direct path, if its segment is clearly coherent.
constexpr float kSharpProminence = 7.0F;
// One of this prominence is a direct path in any segment.
constexpr float kCertainProminence = 9.0F;
// Twice the coherence that chance gives.
constexpr float kClearCoherence = 3.0F;
// What the window leaks of a tone agrees within this part of a tick of every segment's centre.
constexpr double kCentre = 0.015;
// Without a direct path, a segment needs this many times the coherence of all but its neighbours.
constexpr float kDominance = 3.0F;
// A held vowel leaves coherence in so many segments before an echo.
constexpr std::size_t kSkirt = 5;
// The room leaves it in so many after.
constexpr std::size_t kTail = 10;
// A segment with this part of another's score is nearly as good.
constexpr float kNearlyAsGood = 0.6F;
// A dry room has no long tail, but where there is one it tells more than the short one.
constexpr float kLongTailWeight = 2.5F;
// An ExcessEnergy below this is chance.
constexpr float kLeastExcess = 0.01F;
// A reference with more excess than this holds sound that its supposed echo lacks.
constexpr float kMostExcess = 0.1F;
// Below this overlap, a peak is left from sounds that have passed.
constexpr float kLeastOverlap = 0.5F;
// A witness that is this far below 0 keeps the other from showing a true echo.
constexpr float kVeto = -0.3F;
// The onsets of two unrelated voices agree this well in one tick of a hundred.
constexpr float kSuspectAgreement = 0.6F;
// Their phases are this coherent as seldom.
constexpr float kSuspectCoherence = 1.9F;
// A true echo gives the next sign within a syllable.
constexpr double kSuspicionS = 0.3;

// The segment with the best score, or one next to the filter's own if that is nearly as good.
std::size_t strongest(std::span<const float> scores, std::size_t begin, std::size_t end,
                      std::size_t own) {
  const auto best_in = [&](std::size_t from, std::size_t to) {
    return static_cast<std::size_t>(std::max_element(&scores[from], scores.data() + to) -
                                    scores.data());
  };
  const std::size_t best = best_in(begin, end);
  if (own < begin || own >= end) {
    return best;
  }
  const std::size_t near = best_in(std::max(own, begin + 1) - 1, std::min(own + 2, end));
  return scores[near] > kNearlyAsGood * scores[best] ? near : best;
}

float largest_outside(std::span<const float> values, std::size_t begin, std::size_t segment) {
  float largest = 0.0F;
  for (std::size_t other = begin; other < values.size(); ++other) {
    if (other + kSkirt < segment || other > segment + kTail) {
      largest = std::max(largest, values[other]);
    }
  }
  return largest;
}

// As GccPhat::Peak::tail, from the segments around the peak's own.
float long_tail(std::span<const float> coherence, std::size_t segment) {
  float before = 0.0F;
  float after = 0.0F;
  for (std::size_t distance = 2; distance <= std::min(kSkirt, segment); ++distance) {
    before += std::max(coherence[segment - distance], 1.0F);
    after += std::max(coherence[segment + distance], 1.0F);
  }
  return before > 0.0F ? std::log2(after / before) : 0.0F;
}

}  // namespace

DelayEstimator::DelayEstimator(const ReferenceAnalysis& reference, std::size_t far_channels)
    : reference_(reference),
      grid_(reference.grid()),
      zero_(grid_.segment_of(0.0)),
      heard_(grid_, zero_ + kSkirt),
      phases_(grid_, kMemoryS),
      onsets_(reference),
      excess_(reference),
      room_(reference, far_channels),
      matcher_(reference) {}

DelayReading DelayEstimator::update(const StftFrame& frame, const Query& query) {
  correlate(frame, query);
  DelayReading reading;
  if (++turn_ % kStride == 0 || !query.cancelled) {
    search(grid_.segment_of(query.delay), !query.cancelled, reading);
  }
  matcher_.push(frame);
  if (query.wants_room) {
    reading.room = matcher_.match(room_.output(), query.first_tap, query.cancelled);
  }
  hints_.onset_agreement = onsets_.agreement();
  hints_.onset_score = std::ranges::max(onsets_.scores()) / onsets_.threshold(zero_);
  hints_.room_quality = matcher_.quality();
  const bool suspect =
      hints_.onset_agreement > kSuspectAgreement || hints_.coherence > kSuspectCoherence;
  suspicion_s_ = suspect ? kSuspicionS : suspicion_s_ - grid_.tick_s;
  return reading;
}

void DelayEstimator::skip() {
  onsets_.push_silence();
  hints_ = {};
  suspicion_s_ -= grid_.tick_s;
}

void DelayEstimator::correlate(const StftFrame& frame, const Query& query) {
  if (std::exchange(hearing_error_, query.cancelled) != query.cancelled) {
    phases_.forget();
  }
  heard_.push(frame.tick, speech_band((query.cancelled ? frame.error : frame.microphone).spectrum));
  onsets_.push(frame.tick, frame.microphone.power, zero_);
  excess_.push(frame.tick, frame.microphone.power);
  if (!query.cancelled) {
    phases_.add_new(heard_, reference_.phat(), 0, grid_.segments, 1);
    return;
  }
  const std::size_t own = grid_.segment_of(query.delay);
  const std::size_t reach = steps_in(kSecondLoudspeakerS, grid_.tick_s);
  const std::size_t earliest = own >= zero_ ? zero_ - kSkirt : 0;
  phases_.add_new(heard_, reference_.phat(), std::max(own, earliest + reach) - reach,
                  std::min(own + reach, grid_.segments), kStride);
}

// An echo that follows its reference goes first: in a loop, the microphone is also in the
// reference, and more clearly.
void DelayEstimator::search(std::size_t own, bool eager, DelayReading& reading) {
  const auto coherence = phases_.coherence();
  const std::size_t causal = strongest(coherence, zero_, grid_.segments, own);
  GccPhat::Peak peak;
  std::optional<Arrival> arrival;
  if (coherence[causal] >= kNearlyAsGood * coherence[causal - 1]) {
    arrival = arrival_in(causal, eager, peak);
  }
  hints_.coherence = coherence[causal];
  hints_.prominence = peak.prominence;
  if (arrival && (peak.delay >= 0.0 || (!eager && own == zero_))) {
    reading.arrival = arrival;
    return;
  }
  if (!eager && own >= zero_) {
    // The filter cancels an echo that follows its reference, so the reference is not late.
    reading.arrival = onset_arrival(zero_, own);
    return;
  }
  const std::size_t early = strongest(coherence, 0, zero_ + 1, own);
  if (arrival = arrival_in(early, eager, peak); arrival && peak.delay < 0.0) {
    reading.early = EarlyPeak{*arrival, std::nullopt};
    if (turn_ % kStride == 0) {
      reading.early->direction = direction_of(peak);
    }
  }
  if (eager) {
    // Onsets just after a peak before the reference are that peak's.
    reading.arrival = onset_arrival(reading.early ? std::max(zero_, early + kSkirt) : zero_, own);
  }
}

std::optional<Arrival> DelayEstimator::arrival_in(std::size_t segment, bool eager,
                                                  GccPhat::Peak& peak) {
  const auto coherence = phases_.coherence();
  if (coherence[segment] < (eager ? kLeastCoherence : kLastingCoherence)) {
    return std::nullopt;
  }
  peak = phases_.peak(segment);
  const double off_centre =
      peak.delay / static_cast<double>(grid_.tick) - static_cast<double>(grid_.ticks_of(segment));
  const bool clear = coherence[segment] > kClearCoherence && std::abs(off_centre) > kCentre;
  if (peak.prominence > (clear ? kSharpProminence : kCertainProminence)) {
    return Arrival{peak.delay, Arrival::Kind::kSharp};
  }
  const float rival = largest_outside(coherence, segment > zero_ ? zero_ + kSkirt : 0, segment);
  if (coherence[segment] > kDominance * std::max(rival, kLeastCoherence)) {
    return Arrival{peak.delay, Arrival::Kind::kRough};
  }
  return std::nullopt;
}

std::optional<Arrival> DelayEstimator::onset_arrival(std::size_t begin, std::size_t own) const {
  const std::size_t best = strongest(onsets_.scores(), begin, grid_.segments, own);
  if (onsets_.scores()[best] < onsets_.threshold(zero_)) {
    return std::nullopt;
  }
  return Arrival{static_cast<double>(grid_.ticks_of(best)) * static_cast<double>(grid_.tick),
                 Arrival::Kind::kOnset};
}

// There are two witnesses. A room rings on after its direct path, so the correlation's tail points
// from the cause to the effect; and the effect holds more than its cause.
std::optional<float> DelayEstimator::direction_of(const GccPhat::Peak& peak) const {
  const ExcessEnergy::Reading excess =
      excess_.compare(peak.delay / static_cast<double>(grid_.tick));
  if (excess.overlap < kLeastOverlap) {
    return std::nullopt;
  }
  const float holds_more =
      std::log2((excess.microphone + kLeastExcess) / (excess.reference + kLeastExcess)) / 3.0F;
  const float tail = std::clamp(
      peak.tail + kLongTailWeight * long_tail(phases_.coherence(), grid_.segment_of(peak.delay)),
      -2.0F, 2.0F);
  const bool doubtful = std::min(tail, holds_more) < kVeto || excess.reference > kMostExcess;
  return doubtful ? std::min(tail + holds_more, 0.0F) : tail + holds_more;
}

void DelayEstimator::forget() {
  phases_.forget();
  onsets_.forget();
}

}  // namespace mpfkf
