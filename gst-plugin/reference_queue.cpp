#include "reference_queue.h"

#include <algorithm>
#include <utility>

#include "log.h"

namespace mpfkf::gst {
namespace {

/// Well past the 1.2 s by which a file behind a tee runs ahead of its loudspeaker.
constexpr Nanoseconds kCapacity = 10 * kSecond;
/// A gap takes no memory to speak of, but their number needs a bound too.
constexpr Nanoseconds kGapWeight = 2 * kMillisecond;

}  // namespace

void ReferenceQueue::push(Chunk chunk, std::optional<Nanoseconds> clock) {
  arrived_.push_back({std::move(chunk), clock, {}});
  weight_ += weight(arrived_.back());
}

bool ReferenceQueue::full() const {
  return weight_ >= kCapacity;
}

void ReferenceQueue::make_room() {
  while (full()) {
    if (placed_.empty()) {
      weight_ -= weight(arrived_.front());
      arrived_.pop_front();
      interrupted_ = true;
      placement_.doubt();
    } else {
      drop_front();
    }
  }
}

void ReferenceQueue::drop_before(Nanoseconds time) {
  const auto end = [](const Entry& entry) {
    return entry.place.start + (entry.chunk.span.end - entry.chunk.span.start);
  };
  while (!placed_.empty() && end(placed_.front()) < time) {
    drop_front();
  }
}

void ReferenceQueue::clear() {
  arrived_.clear();
  placed_.clear();
  weight_ = 0;
  placement_ = {};
}

void ReferenceQueue::place() {
  for (Entry& entry : arrived_) {
    entry.place = {entry.chunk.span.start, entry.chunk.span.continues};
    append_placed(std::move(entry));
  }
  arrived_.clear();
}

void ReferenceQueue::place(const Present& present) {
  for (Entry& entry : arrived_) {
    // What came before the clock started came at running time 0.
    const Nanoseconds age = std::clamp<Nanoseconds>(
        present.clock.value_or(0) - entry.arrived_at.value_or(0), 0, Timeline::kMaxTime);
    const Nanoseconds latest = present.microphone.end - age;
    const Arrival arrival{std::min(present.microphone.start, latest), latest,
                          present.microphone.skew};
    entry.place =
        placement_.place(entry.chunk.span, arrival, present.playback_latency, present.searching);
    if (!entry.place.continues) {
      GST_DEBUG("reference placed by its %s, %.3f s ahead of the microphone",
                placement_.by_arrival() ? "arrival" : "timestamp",
                to_seconds(entry.place.start - latest));
      while (!placed_.empty() && placed_.back().place.start >= entry.place.start) {
        weight_ -= weight(placed_.back());
        placed_.pop_back();
      }
    }
    append_placed(std::move(entry));
  }
  arrived_.clear();
}

void ReferenceQueue::take(std::size_t frames) {
  Entry& entry = placed_.front();
  weight_ -= weight(entry);
  entry.frames_taken += frames;
  if (entry.frames_taken == entry.chunk.frames) {
    placed_.pop_front();
  } else {
    weight_ += weight(entry);
  }
}

void ReferenceQueue::drop_front() {
  weight_ -= weight(placed_.front());
  placed_.pop_front();
  if (placed_.empty()) {
    interrupted_ = true;
  } else {
    placed_.front().place.continues = false;
  }
}

void ReferenceQueue::append_placed(Entry entry) {
  entry.place.continues &= !std::exchange(interrupted_, false);
  placed_.push_back(std::move(entry));
}

Nanoseconds ReferenceQueue::weight(const Entry& entry) {
  const Chunk& chunk = entry.chunk;
  return chunk.buffer ? duration_of(chunk.frames - entry.frames_taken, chunk.format.rate_hz)
                      : kGapWeight;
}

}  // namespace mpfkf::gst
