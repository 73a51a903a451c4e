#pragma once

#include <cstdint>
#include <optional>

#include "nanoseconds.h"

namespace mpfkf::gst {

/// GstAudioBaseSink's default: a loudspeaker plays through smaller errors of its timestamps.
inline constexpr Nanoseconds kAlignmentThreshold = 40 * kMillisecond;

/// Where a stretch of audio lies in counted time: running time at first, and from then on the sum
/// of the samples and of the real gaps between them.
struct Span {
  Nanoseconds start = 0;
  Nanoseconds end = 0;
  Nanoseconds skew = 0;    ///< Counted time less running time, without the jitter.
  bool continues = false;  ///< It follows the previous span without a gap.
  bool timed = false;      ///< It had a timestamp that made sense.
};

/// Counts one pad's samples. Jitter and slow drift of the timestamps never move the count: the
/// echo follows the samples, and a step of one frame would undo the cancellation.
class Timeline {
 public:
  /// Times past this, some 36 years, are taken as missing, so that no sum of them overflows.
  static constexpr Nanoseconds kMaxTime = Nanoseconds{1} << 60U;

  Span advance(std::optional<Nanoseconds> running_time, std::int64_t frames, int rate_hz,
               bool live);

  /// The next timestamp is believed to the frame.
  void mark_discontinuity() { discontinuous_ = true; }

 private:
  Nanoseconds now() const { return anchor_ + duration_of(frames_, rate_hz_); }
  void anchor_at(Nanoseconds time);
  bool is_jump(Nanoseconds error, Nanoseconds duration, bool live);

  Nanoseconds anchor_ = 0;
  std::int64_t frames_ = 0;
  int rate_hz_ = 1;
  std::optional<Nanoseconds> skew_;
  Nanoseconds astray_for_ = 0;
  bool started_ = false;
  bool discontinuous_ = false;
};

}  // namespace mpfkf::gst
