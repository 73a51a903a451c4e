#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <span>
#include <variant>
#include <vector>

#include "inlet.h"

namespace mpfkf::gst {

/// Something to push or to post once no lock is held.
using Output = std::variant<BufferPtr, EventPtr, MessagePtr>;
using Outputs = std::vector<Output>;

/// Holds the microphone's own bytes while the engine works on them, and lets them go with the
/// timestamps and between the events that they came with.
///
/// A frame is appended, then read, then finished, then released. Bytes that nobody overwrites in
/// between come out as they went in.
class Outlet {
 public:
  /// A chunk in another format needs everything before it to have been released.
  void append(const Chunk& chunk, std::size_t first_frame, std::size_t frames);
  void append(EventPtr event);

  std::size_t unread_frames() const { return appended_ - read_; }
  std::size_t unfinished_frames() const { return read_ - finished_; }
  std::size_t finished_frames() const { return finished_ - released_; }

  std::span<const std::byte> read(std::size_t frames);

  /// The oldest frames that were read, for the caller to overwrite or to leave.
  std::span<std::byte> finish(std::size_t frames);

  void release(Outputs& outputs);

  /// Drops all but the events that outlast a flush.
  void flush();

 private:
  /// From `frame` on, until the next stamp, time and offset count from these.
  struct Stamp {
    std::uint64_t frame = 0;
    GstClockTime timestamp = GST_CLOCK_TIME_NONE;
    guint64 offset = GST_BUFFER_OFFSET_NONE;
    guint flags = 0;

    GstClockTime time_at(std::uint64_t other_frame, int rate_hz) const;
  };

  struct Mark {
    std::uint64_t frame;
    std::variant<Stamp, EventPtr> what;
  };

  void stamp(const Chunk& chunk);
  std::span<std::byte> bytes(std::uint64_t frame, std::size_t frames);
  BufferPtr make_output(std::uint64_t frame, std::size_t frames);

  Format format_;
  std::size_t frame_bytes_ = 0;
  std::vector<std::byte> bytes_;  ///< From released_ to appended_.
  std::deque<Mark> marks_;
  Stamp newest_stamp_;
  Stamp current_stamp_;
  std::uint64_t appended_ = 0;
  std::uint64_t read_ = 0;
  std::uint64_t finished_ = 0;
  std::uint64_t released_ = 0;
};

/// Whether downstream still needs an event that a flush has overtaken.
bool outlasts_flush(GstEvent* event);

}  // namespace mpfkf::gst
