#pragma once

#include <cstddef>

namespace mpfkf {

/// The partitions that are in use: B from the first one, and B more from the arrival of a second
/// loudspeaker, if there is one. The two runs may overlap.
struct ActivePartitions {
  std::size_t count;       ///< B
  std::size_t second = 0;  ///< The first partition of the second run.

  std::size_t end() const { return second + count; }
  bool contains(std::size_t b) const { return b < count || (b >= second && b < end()); }

  /// The partition in use after `b`, or end().
  std::size_t next(std::size_t b) const {
    return b + 1 == count && second > count ? second : b + 1;
  }

  /// Where a partition in use is stored. The gap between the runs takes no memory.
  std::size_t slot(std::size_t b) const {
    return b < count || second <= count ? b : b - (second - count);
  }

  /// Whether the room goes on unmodelled after this partition.
  bool ends_at(std::size_t b) const { return !contains(b + 1); }
};

}  // namespace mpfkf
