#include "delay/room_matcher.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

constexpr double kMemoryS = 0.06;
// The ticks that a match may look back on, and the segments that it transforms.
constexpr std::int64_t kKeptTicks = 3;
constexpr std::size_t kCandidates = 3;
// A peak's least prominence within this time of the filter's delay, and elsewhere: the many delays
// far from it give chance more room.
constexpr double kNearS = 0.048;
constexpr float kNearProminence = 6.5F;
constexpr float kFarProminence = 8.8F;
// A peak on the border of two segments is in both, within this part of a tick.
constexpr double kSamePeak = 0.03;
// Its least height over the next peak's, since a vowel also fits a period earlier or later; over
// that of the filter's own estimate; and over that which identical signals would give.
constexpr float kDominance = 1.4F;
constexpr float kAdvantage = 1.6F;
// Taps that have only begun to learn flatter themselves on the present sound.
constexpr float kEarlyAdvantage = 0.9F;
constexpr float kLeastQuality = 0.15F;

}  // namespace

RoomMatcher::RoomMatcher(const ReferenceAnalysis& reference)
    : reference_(reference),
      microphone_(reference.grid(), kKeptTicks),
      echo_(reference.grid(), kKeptTicks),
      correlator_(reference.grid(), kMemoryS),
      ranking_(reference.grid().segments) {}

void RoomMatcher::push(const Frame& frame) {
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
