#include "placement.h"

#include <algorithm>
#include <cstdlib>
#include <utility>

namespace mpfkf::gst {
namespace {

/// The delay search waits half a second for a reference that trails its place.
constexpr Nanoseconds kMostBehind = 450 * kMillisecond;
/// Audio without timestamps that falls this far behind has let the loudspeaker run dry.
constexpr Nanoseconds kMostBehindUntimed = 100 * kMillisecond;
/// The search covers a reference that is placed half a second too late. A stream may run further
/// ahead than this once it has begun, but one that begins so has another origin of time.
constexpr Nanoseconds kMostAheadAtFirst = 400 * kMillisecond;
constexpr Nanoseconds kMostAhead = 10 * kSecond;
/// More than a file behind a tee runs ahead.
constexpr Nanoseconds kMostAheadInDoubt = 2 * kSecond;
/// Timestamps this close to the arrival, for this long, are ours after all: the stream was only
/// held up, and has caught up.
constexpr Nanoseconds kOnTime = 250 * kMillisecond;
constexpr Nanoseconds kOnTimeFor = 500 * kMillisecond;

}  // namespace

Place Placement::place(const Span& span, const Arrival& arrival, Nanoseconds playback_latency,
                       bool searching) {
  const bool first = !shift_;
  // A sink takes up a new latency with its next buffer, and plays through a small change.
  const bool resyncs = std::abs(playback_latency - latency_) > kAlignmentThreshold;
  if (first || resyncs || !span.continues) {
    latency_ = playback_latency;
  }
  const Nanoseconds stamped_shift = arrival.skew - span.skew;
  const Nanoseconds stamped = span.start + stamped_shift;
  const bool on_time = span.timed && stamped + latency_ > arrival.earliest - kOnTime &&
                       stamped < arrival.latest + kOnTime;

  const Nanoseconds start = span.start + shift_.value_or(stamped_shift);
  const Nanoseconds heard = start + (by_arrival_ ? 0 : latency_);
  const bool behind =
      heard < arrival.earliest - (by_arrival_ && !span.timed ? kMostBehindUntimed : kMostBehind);
  const bool ahead = start > std::max(arrival.latest, end_.value_or(arrival.latest)) +
                                 (first && searching ? kMostAheadAtFirst : kMostAhead);
  const bool outrun = std::exchange(in_doubt_, false) && start > arrival.latest + kMostAheadInDoubt;
  const bool lost = behind || ahead || outrun || (first && !span.timed);

  const bool moves =
      first || lost || timestamps_have_recovered(on_time, stamped_shift, arrival.latest);
  if (moves) {
    by_arrival_ = lost && !on_time;
    shift_ = by_arrival_ ? arrival.earliest - span.start : stamped_shift;
    on_time_since_.reset();
  }
  end_ = span.end + *shift_;
  if (by_arrival_) {
    return {span.start + *shift_, span.continues && !moves};
  }
  return {span.start + *shift_ + latency_, span.continues && !moves && !resyncs};
}

bool Placement::timestamps_have_recovered(bool on_time, Nanoseconds stamped_shift,
                                          Nanoseconds now) {
  if (!by_arrival_ || !on_time || std::abs(*shift_ - stamped_shift) < kMostBehind) {
    on_time_since_.reset();
    return false;
  }
  on_time_since_ = on_time_since_.value_or(now);
  return now - *on_time_since_ >= kOnTimeFor;
}

}  // namespace mpfkf::gst
