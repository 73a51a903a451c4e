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
// The frames that a match may look back on, and the segments that it transforms.
constexpr std::int64_t kKeptFrames = 3;
constexpr std::size_t kCandidates = 3;
// The many delays far from the filter's give chance more room than the few near it.
constexpr float kLeastProminence = 8.0F;
constexpr float kNearProminence = 6.5F;
constexpr float kCertainProminence = 9.5F;
constexpr double kSamePeak = 0.03;  // In hops.
constexpr double kNearHops = 3.0;
// A vowel also fits a period earlier or later, and a note fits wherever it is held.
constexpr float kDominance = 1.4F;
// Over the height of the filter's own estimate.
constexpr float kAdvantage = 1.6F;
// Over the height that identical signals would give.
constexpr float kLeastQuality = 0.15F;
// A match that did not hold must be beaten by this factor, which wears off in this time.
constexpr float kBar = 1.4F;
constexpr float kHighestBar = 0.7F;
constexpr double kProbationS = 1.0;
constexpr double kBarS = 4.0;

}  // namespace

RoomMatcher::RoomMatcher(const Grid& grid, std::size_t kept_reference, Simd simd)
    : grid_(grid),
      simd_(simd),
      answers_(grid, kept_reference, simd),
      microphone_(grid, kKeptFrames, simd),
      echo_(grid, kKeptFrames, simd),
      origins_(kept_reference),
      correlator_(grid, kMemoryS, simd),
      ranking_(grid.segments),
      bar_decay_(1.0F - smoothing(grid.hop_s, kBarS)) {}

void RoomMatcher::push_answer(const ConstSpectrum* answer, std::int64_t origin) {
  origins_[static_cast<std::size_t>(answers_.count()) % origins_.size()] = origin;
  answer != nullptr ? answers_.push(*answer) : answers_.push_silence();
}

void RoomMatcher::push_microphone(const ConstSpectrum* microphone, const ConstSpectrum* echo) {
  microphone != nullptr ? microphone_.push(*microphone) : microphone_.push_silence();
  echo != nullptr ? echo_.push(*echo) : echo_.push_silence();
  quality_ = 0.0F;
  bar_ *= bar_decay_;
  since_match_s_ += grid_.hop_s;
}

void RoomMatcher::catch_up() {
  const std::int64_t end = microphone_.count();
  if (next_frame_ + kKeptFrames < end) {
    next_frame_ = end - kKeptFrames + 1;
    correlator_.forget();
    present_ = possible_ = 0.0F;
  }
  for (; next_frame_ < end; ++next_frame_) {
    correlator_.add(microphone_, next_frame_, answers_);
    present_ *= correlator_.decay();
    possible_ = correlator_.decay() * possible_ + microphone_.weight(next_frame_);
    if (microphone_.weight(next_frame_) > 0.0F && echo_.weight(next_frame_) > 0.0F) {
      present_ += sum_over(simd_, PhatFrames::kBins,
                           [y = microphone_[next_frame_], d = echo_[next_frame_]](std::size_t k) {
                             return (y[k] * conj(d[k])).re;
                           });
    }
  }
}

std::optional<RoomMatch> RoomMatcher::match(double first_tap) {
  if (answers_.silent()) {
    return std::nullopt;
  }
  catch_up();
  const auto coherence = correlator_.coherence();
  std::iota(ranking_.begin(), ranking_.end(), 0);
  std::ranges::partial_sort(ranking_, ranking_.begin() + kCandidates, std::greater<>(),
                            [&](std::size_t segment) { return coherence[segment]; });
  // Most jumps are short, so the filter's own segment is always tried.
  ranking_[kCandidates] = grid_.segment_of(first_tap);

  GccPhat::Peak best;
  std::size_t best_segment = 0;
  float rival = 0.0F;
  for (const std::size_t segment : std::span(ranking_).first(kCandidates + 1)) {
    GccPhat::Peak other = correlator_.peak(segment);
    if (std::fabs(other.height) > std::fabs(best.height)) {
      std::swap(best, other);
      best_segment = segment;
    }
    // A peak on the border of two segments is in both.
    if (std::abs(other.delay - best.delay) > kSamePeak * grid_.hop_frames()) {
      rival = std::max(rival, std::fabs(other.height));
    }
  }
  const float height = std::fabs(best.height);
  const float quality = height / (possible_ + kTinyPower);
  quality_ = std::max(0.0F, height - std::max(present_, 0.0F)) / (possible_ + 1.0F);
  const bool expected =
      std::abs(best.delay - first_tap) < kNearHops * grid_.hop_frames() && best.height > 0.0F;
  const bool again = std::abs(best.delay - std::exchange(last_delay_, best.delay)) <
                         kSamePeak * grid_.hop_frames() &&
                     last_prominence_ > kNearProminence;
  last_prominence_ = best.prominence;
  const float least = expected                      ? kNearProminence
                      : again && best.height > 0.0F ? kLeastProminence
                                                    : kCertainProminence;
  if (best.prominence < least || height < kDominance * std::max(rival, best.runner_up) ||
      height < kAdvantage * present_ || quality < std::max(bar_, kLeastQuality)) {
    return std::nullopt;
  }
  last_quality_ = quality;
  since_match_s_ = 0.0;
  present_ = height;
  const std::int64_t frame = microphone_.count() - 1 - grid_.hops_of(best_segment);
  const std::int64_t origin = origins_[static_cast<std::size_t>(frame) % origins_.size()];
  return RoomMatch{best.delay + static_cast<double>(origin), best.height < 0.0F};
}

void RoomMatcher::disappoint() {
  bar_ = since_match_s_ < kProbationS ? std::min(kHighestBar, kBar * last_quality_) : bar_;
}

void RoomMatcher::restart() {
  answers_.restart();
  microphone_.restart();
  echo_.restart();
  correlator_.forget();
  next_frame_ = 0;
}

}  // namespace mpfkf
