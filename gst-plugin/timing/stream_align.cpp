#include "timing/stream_align.h"

#include <algorithm>
#include <utility>

namespace mpfkf::gst {
namespace {

/// Sound does not go back in time. A longer step back is a new origin of the timestamps.
constexpr GstClockTimeDiff kLongestStepBack = 500 * GST_MSECOND;
/// A live source that is scheduled late stamps its buffers at most this wrongly.
constexpr GstClockTimeDiff kMaxJitter = 200 * GST_MSECOND;
/// The skew follows timestamps that drift by up to one part in this.
constexpr GstClockTimeDiff kDriftDivisor = 500;
/// Whole seconds, past kMaxTime. GstAudioStreamAlign takes no negative times.
constexpr GstClockTimeDiff kOrigin = GST_SECOND << 31U;

}  // namespace

Timing StreamAlign::process(std::optional<GstClockTimeDiff> running_time, guint frames, int rate_hz,
                            GstClockTimeDiff discont_wait) {
  const auto align = [&](bool discont, GstClockTimeDiff time, guint count) -> gint64 {
    guint64 position = 0;
    // It rounds down, and half a frame makes that the nearest.
    gst_audio_stream_align_process(align_.get(), discont, kOrigin + time + GST_SECOND / 2 / rate_hz,
                                   count, nullptr, nullptr, &position);
    return position - frames_in(kOrigin, rate_hz);
  };
  Timing timing = by_timestamp(running_time);
  if (discont_wait == 0 && !discont_ && next_ && timing.start <= *next_ - kAlignmentThreshold) {
    // Nothing is late here, and nothing was flagged, so the timestamps are wrong and the samples go
    // on. A parser that takes them from a wrong byte rate does this several times a second.
    timing.skew = *skew_ += *next_ - timing.start;
    timing.start = *next_;
  }
  if (rate_hz != gst_audio_stream_align_get_rate(align_.get())) {
    gst_audio_stream_align_set_rate(align_.get(), rate_hz);
    align(true, next_.value_or(0), 0);
  }
  // Its own discont-wait counts differently from one release to the next, so the wait is ours. A
  // sink waits out an error of any size.
  const GstClockTimeDiff next = next_.value_or(timing.start);
  const GstClockTimeDiff off_by = std::abs(timing.start - next);
  discont_time_ =
      off_by < kAlignmentThreshold ? std::nullopt : std::optional(discont_time_.value_or(next));
  const bool waits = !discont_ && discont_time_ && next - *discont_time_ < discont_wait &&
                     (off_by <= kMaxJitter || discont_wait >= kSinkDiscontWait);
  const gint64 position =
      align(std::exchange(discont_, false), waits ? next : timing.start, frames);
  discont_time_ = waits ? discont_time_ : std::nullopt;
  const GstClockTimeDiff error = timing.start - duration_of(position, rate_hz);
  timing.contiguous = next_ && position == frames_in(*next_, rate_hz);
  timing.start -= error;
  timing.end = duration_of(position + frames, rate_hz);
  next_ = timing.end;
  if (skew_ && timing.contiguous && std::abs(error) < kAlignmentThreshold) {
    const GstClockTimeDiff most = (timing.end - timing.start) / kDriftDivisor;
    *skew_ -= std::clamp(error, -most, most);
  }
  return timing;
}

Timing StreamAlign::process_gap(std::optional<GstClockTimeDiff> running_time,
                                GstClockTimeDiff duration) {
  Timing timing = by_timestamp(running_time);
  timing.contiguous = timing.start == next_;
  timing.end = std::max(timing.start, std::min(timing.start + duration, kMaxTime));
  next_ = timing.end;
  discont_ = true;
  return timing;
}

Timing StreamAlign::by_timestamp(std::optional<GstClockTimeDiff> running_time) {
  const GstClockTimeDiff next = next_.value_or(running_time.value_or(0));
  if (!running_time) {
    return {.start = next, .skew = skew_.value_or(0)};
  }
  const GstClockTimeDiff start = *running_time + skew_.value_or(next - *running_time);
  const bool sane = start >= next - kLongestStepBack && start <= kMaxTime;
  skew_ = (sane ? start : next) - *running_time;
  return {.start = *running_time + *skew_, .skew = *skew_, .timestamped = sane};
}

}  // namespace mpfkf::gst
