#pragma once

#include <cstddef>
#include <deque>
#include <optional>

#include "inlet.h"
#include "placement.h"

namespace mpfkf::gst {

/// The far end, in its own format, from its arrival until the engine's window reaches it.
class ReferenceQueue {
 public:
  struct Entry {
    Chunk chunk;
    std::optional<Nanoseconds> arrived_at;  ///< The clock's running time.
    Place place;
    std::size_t frames_taken = 0;
  };

  /// What a live microphone buffer says about the present.
  struct Present {
    Span microphone;
    std::optional<Nanoseconds> clock;
    Nanoseconds playback_latency = 0;
    bool searching = true;
  };

  void push(Chunk chunk, std::optional<Nanoseconds> clock);

  /// Whether it holds the ten seconds or so that it should. Any one buffer may go past that.
  bool full() const;

  /// Drops the oldest audio until it is not full.
  void make_room();

  /// Drops what has its place, and ends before a time.
  void drop_before(Nanoseconds time);

  void clear();

  /// Places what has arrived: for files by its running time alone, or for a live microphone.
  void place();
  void place(const Present& present);

  /// The oldest entry that has its place, or null.
  Entry* front() { return placed_.empty() ? nullptr : &placed_.front(); }

  /// Uses up frames of front(), and removes it once none is left.
  void take(std::size_t frames);

 private:
  void drop_front();
  void append_placed(Entry entry);
  static Nanoseconds weight(const Entry& entry);

  std::deque<Entry> arrived_;
  std::deque<Entry> placed_;
  Nanoseconds weight_ = 0;
  Placement placement_;
  bool interrupted_ = false;  ///< Audio was dropped before the next entry to be placed.
};

}  // namespace mpfkf::gst
