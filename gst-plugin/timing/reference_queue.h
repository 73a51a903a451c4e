#pragma once

#include <cstddef>
#include <deque>
#include <optional>

#include "timing/reference_sync.h"
#include "timing/sink_stream.h"

namespace mpfkf::gst {

/// The far end, in its own format, from its arrival until the engine's window reaches it.
class ReferenceQueue {
 public:
  struct Entry {
    TimedBuffer audio;                ///< Once synced, in the microphone's aligned time.
    GstClockTimeDiff arrived_at = 0;  ///< The clock's running time.
    std::size_t frames_taken = 0;
  };

  /// Drops the oldest audio first, if it is full.
  void push(TimedBuffer audio, GstClockTimeDiff now);

  /// Whether it holds the ten seconds or so that it should. Any one buffer may go past that.
  bool full() const;

  /// These drop synced entries that lie wholly on one side of a time.
  void drop_before(GstClockTimeDiff time);
  void drop_after(GstClockTimeDiff time);

  /// Syncs what has arrived: for files by its running time alone, or to a live microphone's buffer.
  void sync();
  void sync(const Timing& microphone, GstClockTimeDiff now, GstClockTimeDiff latency,
            bool searching);

  /// The oldest entry that is synced, or null.
  const Entry* front() const { return synced_ > 0 ? &entries_.front() : nullptr; }

  /// Uses up frames of front(), and removes it once none is left.
  void take(std::size_t frames);

 private:
  void drop_front();
  static GstClockTimeDiff level_of(const Entry& entry);

  std::deque<Entry> entries_;
  std::size_t synced_ = 0;  ///< So many of the first entries.
  GstClockTimeDiff level_ = 0;
  ReferenceSync sync_;
  bool discont_ = false;  ///< Audio was dropped before the next entry to be pushed.
};

}  // namespace mpfkf::gst
