#pragma once

#include <cstddef>
#include <limits>
#include <optional>

#include "dsp/simd.h"

namespace mpfkf {

/// Where the inner constraint G of equation (27) is applied.
enum class Algorithm {
  kMpfkf,      ///< In the last partition, the only one in which it moves the steady state.
  kMpfkfFull,  ///< In every partition.
  kPfkf,       ///< Nowhere: equation (8).
};

/// The paper's setting: both covariances are given, not estimated, the process noise is
/// (1 - A^2) |W|^2, and every partition is constrained in every block.
struct KnownStatistics {
  /// P(0), in every bin and partition.
  float initial_covariance = 1.0F;
  /// Of the white observation noise, per sample: Psi_SS is L times this.
  float noise_variance = 1.0F;
  /// c: wherever the inner G is applied, mu_b[k] <= c / max_k |X_b[k]|^2. Infinity gives equation
  /// (27) as printed.
  float step_bound = std::numeric_limits<float>::infinity();
};

struct FilterConfig {
  int sample_rate_hz = 16000;
  std::size_t block_length = 128;    ///< L
  std::size_t partition_count = 32;  ///< B
  /// How far behind the first loudspeaker a second one may be covered; see ActivePartitions.
  std::size_t spare_partitions = 0;
  std::size_t far_channels = 1;
  std::size_t near_channels = 1;
  Algorithm algorithm = Algorithm::kMpfkf;
  /// Absent, as in the element, the covariances are estimated from the signals.
  std::optional<KnownStatistics> known = std::nullopt;
  Simd simd = best_simd();

  double block_s() const { return static_cast<double>(block_length) / sample_rate_hz; }
  double bin_hz() const { return 0.5 / block_s(); }
  std::size_t capacity() const { return partition_count + spare_partitions; }
  /// Of one microphone channel: capacity() for each far channel, one channel after the other.
  std::size_t rows() const { return far_channels * capacity(); }
};

}  // namespace mpfkf
