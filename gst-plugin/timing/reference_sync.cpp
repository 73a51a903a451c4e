#include "timing/reference_sync.h"

#include <algorithm>
#include <utility>

namespace mpfkf::gst {
namespace {

/// The delay search waits half a second for a reference that trails its place.
constexpr GstClockTimeDiff kMostBehind = 450 * GST_MSECOND;
/// Audio without timestamps that falls this far behind has let the loudspeaker run dry.
constexpr GstClockTimeDiff kMostBehindUntimed = 100 * GST_MSECOND;
/// The search covers a reference that is placed half a second too late. A stream may run further
/// ahead than this once it has begun, but one that begins so has another origin of time.
constexpr GstClockTimeDiff kMostAheadAtFirst = 400 * GST_MSECOND;
constexpr GstClockTimeDiff kMostAhead = 10 * GST_SECOND;
/// More than a file behind a tee runs ahead.
constexpr GstClockTimeDiff kMostAheadInDoubt = 2 * GST_SECOND;
/// Timestamps this close to the arrival, for this long, are ours after all: the stream was only
/// held up, and has caught up. The wait outlasts a burst that merely passes through that range.
constexpr GstClockTimeDiff kOnTime = 250 * GST_MSECOND;
constexpr GstClockTimeDiff kOnTimeFor = 100 * GST_MSECOND;
/// How long before it is heard pulsesink takes a buffer, at its default buffer-time of 200 ms.
constexpr GstClockTimeDiff kSinkLead = 150 * GST_MSECOND;

}  // namespace

Timing ReferenceSync::sync(const Timing& timing, const Arrival& arrival, GstClockTimeDiff latency,
                           bool searching) {
  const bool first = !offset_;
  const GstClockTimeDiff stamped_offset = arrival.skew - timing.skew;
  const GstClockTimeDiff stamped = timing.start + stamped_offset;
  const GstClockTimeDiff start = timing.start + offset_.value_or(stamped_offset);
  const bool resyncs = first || !timing.contiguous || sink_resyncs(start, latency, arrival.latest);
  if (resyncs) {
    latency_ = latency;
    discont_time_.reset();
  }
  const bool on_time = timing.timestamped && stamped + latency_ > arrival.earliest - kOnTime &&
                       stamped < arrival.latest + kOnTime;

  const GstClockTimeDiff heard = start + (by_arrival_ ? 0 : latency_);
  const bool behind =
      heard <
      arrival.earliest - (by_arrival_ && !timing.timestamped ? kMostBehindUntimed : kMostBehind);
  const bool ahead = start > std::max(arrival.latest, end_.value_or(arrival.latest)) +
                                 (first && searching ? kMostAheadAtFirst : kMostAhead);
  const bool outrun = std::exchange(in_doubt_, false) && start > arrival.latest + kMostAheadInDoubt;
  const bool lost = behind || ahead || outrun || (first && !timing.timestamped);

  const bool moves =
      first || lost || timestamps_have_recovered(on_time, stamped_offset, arrival.latest);
  if (moves) {
    by_arrival_ = lost && !on_time;
    offset_ = by_arrival_ ? arrival.earliest - timing.start : stamped_offset;
    on_time_since_.reset();
  }
  end_ = timing.end + *offset_;
  const GstClockTimeDiff offset = *offset_ + (by_arrival_ ? 0 : latency_);
  return {.start = timing.start + offset,
          .end = timing.end + offset,
          .contiguous = timing.contiguous && !moves && (by_arrival_ || !resyncs)};
}

/// Whether a sink takes up a new latency with this buffer. We may be well ahead of the sink, so its
/// wait counts from the buffer that it had in hand. Without any latency it had no room to wait.
bool ReferenceSync::sink_resyncs(GstClockTimeDiff start, GstClockTimeDiff latency,
                                 GstClockTimeDiff now) {
  if (std::abs(latency - latency_) < kAlignmentThreshold) {
    discont_time_.reset();
    return false;
  }
  discont_time_ = discont_time_.value_or(std::min(start + latency_, now + kSinkLead));
  return latency_ == 0 || start + latency_ - *discont_time_ >= kSinkDiscontWait;
}

bool ReferenceSync::timestamps_have_recovered(bool on_time, GstClockTimeDiff stamped_offset,
                                              GstClockTimeDiff now) {
  if (!by_arrival_ || !on_time || std::abs(*offset_ - stamped_offset) < kMostBehind) {
    on_time_since_.reset();
    return false;
  }
  on_time_since_ = on_time_since_.value_or(now);
  return now - *on_time_since_ >= kOnTimeFor;
}

}  // namespace mpfkf::gst
