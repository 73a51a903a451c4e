#pragma once

#include <memory>
#include <optional>

#include "handles.h"
#include "timing/clock_time.h"

namespace mpfkf::gst {

/// Where a buffer lies in aligned time: running time at first, and from then on the sum of the
/// samples and of the real gaps between them.
struct Timing {
  GstClockTimeDiff start = 0;
  GstClockTimeDiff end = 0;
  GstClockTimeDiff skew = 0;  ///< Aligned time less running time, without the jitter.
  bool contiguous = false;    ///< It follows the previous buffer without a gap.
  bool timestamped = false;   ///< It had a timestamp that made sense.
};

/// GstAudioStreamAlign for timestamps that may be missing, start anew or drift. Drift never adds up
/// to a discontinuity: the echo follows the samples, and a step of one frame undoes the cancelling.
class StreamAlign {
 public:
  /// A jump without a flag is believed once it has lasted for `discont_wait`. That is 0 for a
  /// stream that is not live, in which only a jump forwards is believed.
  Timing process(std::optional<GstClockTimeDiff> running_time, guint frames, int rate_hz,
                 GstClockTimeDiff discont_wait);
  Timing process_gap(std::optional<GstClockTimeDiff> running_time, GstClockTimeDiff duration);

  /// The next timestamp is believed to the frame.
  void mark_discont() { discont_ = true; }

  GstClockTimeDiff next_running_time() const { return next_.value_or(0) - skew_.value_or(0); }

 private:
  Timing by_timestamp(std::optional<GstClockTimeDiff> running_time);

  std::unique_ptr<GstAudioStreamAlign, FreeWith<gst_audio_stream_align_free>> align_{
      gst_audio_stream_align_new(1, kAlignmentThreshold, 0)};
  std::optional<GstClockTimeDiff> next_;
  std::optional<GstClockTimeDiff> skew_;
  std::optional<GstClockTimeDiff> discont_time_;  ///< Since when the timestamps have been off.
  bool discont_ = true;
};

}  // namespace mpfkf::gst
