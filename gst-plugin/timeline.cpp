#include "timeline.h"

#include <algorithm>
#include <cstdlib>

namespace mpfkf::gst {
namespace {

/// A live source that is scheduled late stamps a few buffers this wrongly and then catches up...
constexpr Nanoseconds kLiveJitter = 200 * kMillisecond;
/// ...within this much audio.
constexpr Nanoseconds kLiveJitterLasts = 300 * kMillisecond;
/// Sound does not go back in time. A longer step back is a new origin of the timestamps.
constexpr Nanoseconds kLongestStepBack = 500 * kMillisecond;
/// The skew follows timestamps that drift by up to one part in this.
constexpr Nanoseconds kDriftDivisor = 500;

}  // namespace

Span Timeline::advance(std::optional<Nanoseconds> running_time, std::int64_t frames, int rate_hz,
                       bool live) {
  if (rate_hz != rate_hz_) {
    anchor_at(now());
    rate_hz_ = rate_hz;
  }
  Span span{.continues = started_, .timed = running_time.has_value()};
  if (running_time) {
    if (!started_) {
      anchor_at(*running_time);
    }
    skew_ = skew_.value_or(now() - *running_time);
    const Nanoseconds error = *running_time + *skew_ - now();
    const Nanoseconds duration = duration_of(frames, rate_hz);
    if (error < -kLongestStepBack || now() + error > kMaxTime) {
      *skew_ -= error;
      span.timed = false;
    } else if (is_jump(error, duration, live)) {
      anchor_at(now() + error);
      astray_for_ = 0;
      span.continues = false;
    } else {
      *skew_ -= std::clamp(error, -duration / kDriftDivisor, duration / kDriftDivisor);
    }
  }
  started_ = true;
  discontinuous_ = false;
  span.start = now();
  frames_ += std::min(frames, frames_in(std::max<Nanoseconds>(kMaxTime - now(), 0), rate_hz));
  span.end = now();
  span.skew = skew_.value_or(0);
  return span;
}

void Timeline::anchor_at(Nanoseconds time) {
  anchor_ = time;
  frames_ = 0;
}

bool Timeline::is_jump(Nanoseconds error, Nanoseconds duration, bool live) {
  if (discontinuous_) {
    return frames_in(error, rate_hz_) != 0;
  }
  if (std::abs(error) <= kAlignmentThreshold) {
    astray_for_ = 0;
    return false;
  }
  astray_for_ += duration;
  return !live || std::abs(error) > kLiveJitter || astray_for_ > kLiveJitterLasts;
}

}  // namespace mpfkf::gst
