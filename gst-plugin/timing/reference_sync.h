#pragma once

#include <optional>

#include "timing/stream_align.h"

namespace mpfkf::gst {

/// Where the live microphone was, in its aligned time, when a buffer of the reference arrived.
struct Arrival {
  GstClockTimeDiff earliest = 0;
  GstClockTimeDiff latest = 0;
  GstClockTimeDiff skew = 0;  ///< The microphone's.
};

/// Puts a live reference near enough to its echo for the delay search to find it: by its
/// timestamps while they are believable, and otherwise by when it arrives.
class ReferenceSync {
 public:
  /// Returns the timing in the microphone's aligned time. A sink renders a buffer `latency` after
  /// its running time. Without a delay search, arrival is too rough a guess to prefer in a doubt.
  Timing sync(const Timing& timing, const Arrival& arrival, GstClockTimeDiff latency,
              bool searching);

  /// The microphone has stalled, and its timestamps may not own up to the time that it has lost.
  void doubt() { in_doubt_ = true; }

  bool by_arrival() const { return by_arrival_; }

 private:
  bool sink_resyncs(GstClockTimeDiff start, GstClockTimeDiff latency, GstClockTimeDiff now);
  bool timestamps_have_recovered(bool on_time, GstClockTimeDiff stamped_offset,
                                 GstClockTimeDiff now);

  std::optional<GstClockTimeDiff> offset_;  ///< From the reference's time to the microphone's.
  GstClockTimeDiff latency_ = 0;            ///< Added to that, unless by_arrival_.
  std::optional<GstClockTimeDiff> discont_time_;
  std::optional<GstClockTimeDiff> end_;
  std::optional<GstClockTimeDiff> on_time_since_;
  bool by_arrival_ = false;
  bool in_doubt_ = false;
};

}  // namespace mpfkf::gst
