#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace mpfkf::library {

/// The interleaved reference between the playback thread, which writes it, and the capture thread,
/// which reads it. Frames are numbered from 0, and can be read in any order until they are
/// released. Neither thread ever waits.
///
/// It is made of pages, which the writer uses again once they are released. So it allocates only
/// when it holds more than ever before.
class ReferenceQueue {
 public:
  /// Both sizes are in frames. The reserve is allocated at once.
  ReferenceQueue(std::size_t channels, std::int64_t reserve, std::int64_t capacity);

  std::size_t channels() const { return channels_; }

  /// The frames that it holds.
  std::int64_t begin() const { return begin_; }
  std::int64_t end() const { return end_; }

  /// For the writer. Makes room for so many more frames, unless they are past the capacity.
  bool reserve(std::int64_t frames);
  void write(std::span<const float> samples);
  /// Shows the reader what has been written.
  void commit() { end_ = written_; }

  /// For the reader: the frames from `from` on that lie in one piece, up to `to` at most.
  std::span<const float> piece(std::int64_t from, std::int64_t to) const;
  /// Removes the frames from `from` up to `to`. Those before them move up, and get higher numbers.
  void erase(std::int64_t from, std::int64_t to);
  /// The frames before this one are no longer needed.
  void release(std::int64_t frame);

 private:
  using Page = std::vector<float>;

  std::size_t slot_of(std::int64_t frame) const;
  std::size_t sample_of(std::int64_t frame) const;

  std::size_t channels_;
  std::int64_t capacity_;
  std::vector<Page> slots_;  // A ring, in which only the pages in use are not empty.
  std::atomic<std::int64_t> begin_ = 0;
  std::atomic<std::int64_t> end_ = 0;

  // The writer's own. The frames from `paged_begin_` up to `paged_end_` have pages.
  std::vector<Page> spare_;
  std::int64_t paged_begin_ = 0;
  std::int64_t paged_end_ = 0;
  std::int64_t written_ = 0;
};

}  // namespace mpfkf::library
