#include "delay/loop_finder.h"

#include <algorithm>
#include <cmath>

#include "dsp/scratch.h"
#include "dsp/shift.h"

namespace mpfkf {
namespace {

// The search begins here, so that there is something to hold a round trip of 0.1 s against.
constexpr double kShortestLagS = 0.032;
// A loop holds still, so the evidence may add up over several phrases.
constexpr double kMemoryS = 2.0;
// Every other pair of frames is enough, since frames overlap by half.
constexpr std::size_t kStride = 2;
// The evidence changes slowly, and is looked at once in so many ticks.
constexpr std::int64_t kTicksALook = 8;
// A bin with a lower gain is mostly echo. The phase transform would undo anything but 0.
constexpr float kLeastSent = 0.5F;
// A frame that sends a smaller share of its bins shows nothing, and is taken for silence.
constexpr float kLeastShareSent = 0.125F;
// The window spreads a round trip over so many segments before it.
constexpr std::ptrdiff_t kSkirt = 2;
// What unrelated frames give: the mean of log2(1 + x) for an exponential x. Where little has been
// sent, most times have less, and one stray pair of frames would stand out from those.
constexpr float kChance = 0.86F;
// In factors of 2. Speech, song and music lead by less than 0.2.
constexpr float kLeastLead = 0.25F;
// This much is a hint of a loop. It keeps one believed, which shows less while it is suppressed.
constexpr float kHintingLead = 0.15F;
// A howl drowns the evidence as it grows, so a hint counts for as long as that takes.
constexpr double kHintS = 3.0;
// A beat or a vibrato repeats itself too, but then the level a round trip ago is the present one. A
// talker's differs, even where a loop has begun to ring: the lesser is this far under their
// geometric mean.
constexpr float kLeastDifference = 0.23F;
// A loop shows only while the near end talks, so it is believed through a long turn of the far end.
constexpr double kBelievedS = 30.0;

Grid round_trips(Grid grid) {
  grid.earliest = std::lround(kShortestLagS / grid.tick_s);
  grid.segments =
      static_cast<std::size_t>(std::lround(kLongestRoundTripS / grid.tick_s) - grid.earliest);
  return grid;
}

}  // namespace

LoopFinder::LoopFinder(const Grid& grid)
    : grid_(round_trips(grid)),
      error_(grid_, static_cast<std::size_t>(grid_.ticks_of(grid_.segments)) + 1),
      phases_(grid_, kMemoryS / kStride),
      powers_(static_cast<std::size_t>(grid_.ticks_of(grid_.segments))),
      coherence_(grid_.segments),
      differences_(grid_.segments),
      sums_(grid_.segments) {}

void LoopFinder::update(const StftFrame& frame, const Cells& echo_gains) {
  left_s_ -= grid_.tick_s;
  hint_s_ -= grid_.tick_s;
  take_what_is_sent(frame, echo_gains);
  phases_.add_new(error_, error_, 0, grid_.segments, kStride);
  compare_levels(speech_power(frame.error.power));
  if (frame.tick % kTicksALook != 0 || error_.ticks().silent_for(kTicksALook)) {
    return;
  }
  // A held note is like itself after any short time, and less so later. A loop stands out from the
  // times before it.
  for (std::size_t segment = 0; segment < coherence_.size(); ++segment) {
    coherence_[segment] = phases_.broad_coherence(segment);
  }
  const auto best = std::max_element(coherence_.begin() + 2 * kSkirt, coherence_.end());
  const float lead =
      *best - std::max(kChance, *std::max_element(coherence_.begin(), best - kSkirt));
  const auto segment = static_cast<std::size_t>(best - coherence_.begin());
  const bool moves = differences_[segment] > kLeastDifference * sums_[segment];
  hint_s_ = moves && lead > kHintingLead ? kHintS : hint_s_;
  const bool known = left_s_ > 0.0 && segment == segment_;
  if (known ? lead > kHintingLead : moves && lead > kLeastLead) {
    segment_ = segment;
    left_s_ = kBelievedS;
  }
}

void LoopFinder::take_what_is_sent(const StftFrame& frame, const Cells& echo_gains) {
  constexpr std::size_t kBins = PhatFrames::kBins;
  static_assert(kFirstBin + kBins <= kCells);
  const auto passes = [gain = &echo_gains[kFirstBin]](std::size_t k) {
    return gain[k] > kLeastSent ? 1.0F : 0.0F;
  };
  if (sum_over(kBins, passes) < kLeastShareSent * kBins) {
    error_.ticks().skip_to(frame.tick + 1);
    return;
  }
  with_spectra(kBins, [&](Spectrum sent) {
    for_each_index(kBins, [=, error = speech_band(frame.error.spectrum)](std::size_t k) {
      sent.set(k, passes(k) * error[k]);
    });
    error_.push(frame.tick, sent);
  });
}

void LoopFinder::compare_levels(float power) {
  shift_values(powers_, -1);
  powers_[0] = power;
  for_each_index(
      grid_.segments, [power, then = &powers_[grid_.earliest], difference = differences_.data(),
                       sum = sums_.data(), kept = phases_.decay()](std::size_t segment) {
        // As far as both sound, so that the start of a steady sound is no difference.
        const float both = std::sqrt(power) * std::sqrt(then[segment]);
        difference[segment] = kept * difference[segment] + both - smaller(power, then[segment]);
        sum[segment] = kept * sum[segment] + both;
      });
}

std::optional<float> LoopFinder::round_trip_s() const {
  if (left_s_ <= 0.0) {
    return std::nullopt;
  }
  return static_cast<float>(static_cast<double>(grid_.ticks_of(segment_)) * grid_.tick_s);
}

void LoopFinder::forget() {
  phases_.forget();
  left_s_ = hint_s_ = 0.0;
}

}  // namespace mpfkf
