#pragma once

#include <algorithm>
#include <cstddef>

namespace mpfkf {

/// Where the inner constraint G of equation (27) is applied.
enum class Algorithm {
  kMpfkf,      ///< In the last partition, the only one in which it moves the steady state.
  kMpfkfFull,  ///< In every partition.
  kPfkf,       ///< Nowhere: equation (8).
};

/// The shape of one microphone channel's filter.
struct FilterConfig {
  int sample_rate_hz = 16000;
  std::size_t block_length = 128;    ///< L
  std::size_t partition_count = 32;  ///< B
  /// How far behind the first loudspeaker a second one may be covered; see ActivePartitions.
  std::size_t spare_partitions = 0;
  std::size_t far_channels = 1;
  Algorithm algorithm = Algorithm::kMpfkf;

  double block_s() const { return static_cast<double>(block_length) / sample_rate_hz; }
  double bin_hz() const { return 0.5 / block_s(); }
  std::size_t capacity() const { return partition_count + spare_partitions; }
  /// The most partitions that are in use at once.
  std::size_t slots() const { return std::min(capacity(), 2 * partition_count); }
  /// slots() for each far channel, one channel after the other.
  std::size_t rows() const { return far_channels * slots(); }
};

}  // namespace mpfkf
