#include "timing/reference_queue.h"

#include <algorithm>
#include <utility>

#include "log.h"

namespace mpfkf::gst {
namespace {

/// Well past the 1.2 s by which a file behind a tee runs ahead of its loudspeaker.
constexpr GstClockTimeDiff kMaxLevel = 10 * GST_SECOND;
/// A gap takes no memory to speak of, but their number needs a bound too.
constexpr GstClockTimeDiff kGapLevel = 2 * GST_MSECOND;

}  // namespace

void ReferenceQueue::push(TimedBuffer audio, GstClockTimeDiff now) {
  while (full()) {
    if (synced_ == 0) {
      sync_.doubt();
    }
    drop_front();
  }
  audio.timing.contiguous &= !std::exchange(discont_, false);
  entries_.push_back({std::move(audio), now});
  level_ += level_of(entries_.back());
}

bool ReferenceQueue::full() const {
  return level_ >= kMaxLevel;
}

void ReferenceQueue::drop_before(GstClockTimeDiff time) {
  while (synced_ > 0 && entries_.front().audio.timing.end < time) {
    drop_front();
  }
}

void ReferenceQueue::drop_after(GstClockTimeDiff time) {
  for (; synced_ > 0 && entries_[synced_ - 1].audio.timing.start >= time; --synced_) {
    level_ -= level_of(entries_[synced_ - 1]);
    entries_.erase(entries_.begin() + synced_ - 1);
  }
}

void ReferenceQueue::sync() {
  synced_ = entries_.size();
}

void ReferenceQueue::sync(const Timing& microphone, GstClockTimeDiff now, GstClockTimeDiff latency,
                          bool searching) {
  for (; synced_ < entries_.size(); ++synced_) {
    Entry& entry = entries_[synced_];
    const GstClockTimeDiff latest = microphone.end - std::max<gint64>(now - entry.arrived_at, 0);
    const Arrival arrival{std::min(microphone.start, latest), latest, microphone.skew};
    const Timing timing = sync_.sync(entry.audio.timing, arrival, latency, searching);
    entry.audio.timing = timing;
    if (!timing.contiguous) {
      GST_DEBUG("reference synced by its %s, %.3f s ahead of the microphone",
                sync_.by_arrival() ? "arrival" : "timestamp", to_seconds(timing.start - latest));
      drop_after(timing.start);
    }
  }
}

void ReferenceQueue::take(std::size_t frames) {
  Entry& entry = entries_.front();
  level_ -= level_of(entry);
  entry.frames_taken += frames;
  if (entry.frames_taken == entry.audio.frames) {
    entries_.pop_front();
    --synced_;
  } else {
    level_ += level_of(entry);
  }
}

void ReferenceQueue::drop_front() {
  level_ -= level_of(entries_.front());
  entries_.pop_front();
  synced_ -= synced_ > 0 ? 1 : 0;
  if (entries_.empty()) {
    discont_ = true;
  } else {
    entries_.front().audio.timing.contiguous = false;
  }
}

GstClockTimeDiff ReferenceQueue::level_of(const Entry& entry) {
  const TimedBuffer& audio = entry.audio;
  return audio.buffer ? duration_of(audio.frames - entry.frames_taken, audio.format.rate_hz)
                      : kGapLevel;
}

}  // namespace mpfkf::gst
