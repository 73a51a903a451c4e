#pragma once

#include <gst/audio/audio.h>

#include <cmath>
#include <cstdlib>

namespace mpfkf::gst {

/// Times past this, some 36 years, are taken as missing, so that no sum of them overflows.
inline constexpr GstClockTimeDiff kMaxTime = GstClockTimeDiff{1} << 60U;

/// GstAudioBaseSink's defaults. It plays on contiguously until its timestamps have been off by the
/// threshold for the wait.
inline constexpr GstClockTimeDiff kAlignmentThreshold = 40 * GST_MSECOND;
inline constexpr GstClockTimeDiff kSinkDiscontWait = GST_SECOND;

inline GstClockTimeDiff duration_of(gint64 frames, int rate_hz) {
  return (frames < 0 ? -1 : 1) * GST_FRAMES_TO_CLOCK_TIME(std::abs(frames), rate_hz);
}

inline gint64 frames_in(GstClockTimeDiff duration, int rate_hz) {
  return (duration < 0 ? -1 : 1) * GST_CLOCK_TIME_TO_FRAMES(std::abs(duration), rate_hz);
}

inline GstClockTimeDiff from_seconds(double seconds) {
  return std::llround(seconds * GST_SECOND);
}

constexpr double to_seconds(GstClockTimeDiff duration) {
  return static_cast<double>(duration) / GST_SECOND;
}

}  // namespace mpfkf::gst
