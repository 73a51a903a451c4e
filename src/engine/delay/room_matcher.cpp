#include "delay/room_matcher.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// The whole echo adds up in one peak, so a few frames are enough.
constexpr double kMemoryS = 0.06;
// A match may look back on so many ticks, for a reference that was a little late.
constexpr std::int64_t kKeptTicks = 3;
// Only the best segments are transformed, which bounds the work of a tick.
constexpr std::size_t kCandidates = 3;
// Lost samples and a new buffer move the delay by less than this.
constexpr double kNearS = 0.048;
// A peak that near the filter's delay needs this prominence.
constexpr float kNearProminence = 6.5F;
// Elsewhere it needs more, since chance has many more delays to hit.
constexpr float kFarProminence = 8.8F;
// A peak on the border of two segments is in both, within this part of a tick.
constexpr double kSamePeak = 0.03;
// Its least height over the next peak's, since a vowel also fits a period earlier or later.
constexpr float kDominance = 1.4F;
// Its least height over that of the filter's own estimate, so that good taps are kept.
constexpr float kAdvantage = 1.6F;
// The same for taps that have only begun to learn, which flatter themselves on the present sound.
constexpr float kEarlyAdvantage = 0.9F;
// Its least height over that of identical signals. Less is a likeness of two voices.
constexpr float kLeastQuality = 0.15F;

}  // namespace

RoomMatcher::RoomMatcher(const ReferenceAnalysis& reference)
    : reference_(reference),
      microphone_(reference.grid(), kKeptTicks),
      echo_(reference.grid(), kKeptTicks),
      correlator_(reference.grid(), kMemoryS),
      ranking_(reference.grid().segments) {}

void RoomMatcher::push(const StftFrame& frame) {
  microphone_.push(frame.tick, speech_band(frame.microphone.spectrum));
  if (!frame.echo.silent) {
    echo_.push(frame.tick, speech_band(frame.echo.spectrum));
  }
  quality_ = 0.0F;
}

void RoomMatcher::catch_up(const PhatFrames& played) {
  const std::int64_t end = microphone_.ticks().count();
  if (next_tick_ + kKeptTicks < end) {
    next_tick_ = end - kKeptTicks + 1;
    correlator_.forget();
    present_ = possible_ = 0.0F;
  }
  for (; next_tick_ < end; ++next_tick_) {
    correlator_.add(microphone_, next_tick_, played);
    present_ *= correlator_.decay();
    possible_ = correlator_.decay() * possible_ + microphone_.weight(next_tick_);
    if (microphone_.ticks().sounds(next_tick_) && echo_.ticks().sounds(next_tick_)) {
      present_ +=
          sum_over(PhatFrames::kBins, [y = microphone_[next_tick_], d = echo_[next_tick_]](
                                          std::size_t k) { return (y[k] * conj(d[k])).re; });
    }
  }
}

std::optional<RoomMatch> RoomMatcher::match(const PhatFrames& played, double first_tap,
                                            bool cancelled) {
  if (played.ticks().silent()) {
    return std::nullopt;
  }
  catch_up(played);
  const Grid& grid = reference_.grid();
  const auto coherence = correlator_.coherence();
  std::iota(ranking_.begin(), ranking_.end(), 0);
  std::ranges::partial_sort(ranking_, ranking_.begin() + kCandidates, std::greater<>(),
                            [&](std::size_t segment) { return coherence[segment]; });
  // Most jumps are short, so the filter's own segment is always tried.
  ranking_[kCandidates] = grid.segment_of(first_tap);

  const auto tick = static_cast<double>(grid.tick);
  GccPhat::Peak best;
  std::size_t best_segment = 0;
  float rival = 0.0F;
  for (const std::size_t segment : std::span(ranking_).first(kCandidates + 1)) {
    GccPhat::Peak other = correlator_.peak(segment);
    if (std::fabs(other.height) > std::fabs(best.height)) {
      std::swap(best, other);
      best_segment = segment;
    }
    if (std::abs(other.delay - best.delay) > kSamePeak * tick) {
      rival = std::max(rival, std::fabs(other.height));
    }
  }
  const float height = std::fabs(best.height);
  quality_ = std::max(0.0F, height - std::max(present_, 0.0F)) / (possible_ + 1.0F);
  const bool near =
      std::abs(best.delay - first_tap) / tick * grid.tick_s < kNearS && best.height > 0.0F;
  if (best.prominence < (near ? kNearProminence : kFarProminence) ||
      height < std::max({kDominance * std::max(rival, best.runner_up),
                         (cancelled ? kAdvantage : kEarlyAdvantage) * present_,
                         kLeastQuality * possible_})) {
    return std::nullopt;
  }
  present_ = height;
  const std::int64_t cause = microphone_.ticks().count() - 1 - grid.ticks_of(best_segment);
  return RoomMatch{best.delay + static_cast<double>(reference_.origin_of(cause)),
                   best.height < 0.0F};
}

}  // namespace mpfkf
