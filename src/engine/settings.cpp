#include "settings.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <stdexcept>
#include <string>

#include "dsp/fft.h"

namespace mpfkf {
namespace {

std::size_t bytes_for(const Config& config, std::size_t partitions) {
  // Floats for each bin: X, W and P, the known room and the process noise's memory in each
  // partition of each path; the history behind them; and the stages' working spectra. No figure
  // here may grow, since settings that a release has taken would then be refused.
  constexpr std::uint64_t kPerPathPartition = 11;
  constexpr std::uint64_t kPerPartition = 3;
  constexpr std::uint64_t kPerChannel = 160;
  constexpr std::uint64_t kHistorySeconds = 3;
  constexpr std::uint64_t kDelaySearchBytes = 400'000;

  const std::uint64_t far = config.far_channels;
  const std::uint64_t near = config.near_channels;
  const std::uint64_t per_bin =
      partitions * (kPerPathPartition * far * near + kPerPartition * far + 1) +
      kPerChannel * (far + near);
  const std::uint64_t floats = per_bin * padded_bins(block_length_of(config)) +
                               far * kHistorySeconds * static_cast<unsigned>(config.sample_rate_hz);
  return static_cast<std::size_t>(std::min<std::uint64_t>(
      floats * sizeof(float) + kDelaySearchBytes, std::numeric_limits<std::size_t>::max()));
}

}  // namespace

std::size_t default_block_length(int sample_rate_hz) {
  constexpr int kBlocksPerSecond = 125;
  auto length = static_cast<std::size_t>(sample_rate_hz / kBlocksPerSecond);
  while (length > kMinBlockLength && !is_fft_friendly(length)) {
    --length;
  }
  return length;
}

std::size_t block_length_of(const Config& config) {
  return config.block_length != 0 ? config.block_length
                                  : default_block_length(config.sample_rate_hz);
}

std::size_t spare_partitions(const Config& config) {
  constexpr double kSpareS = 0.52;
  const auto wanted = static_cast<std::size_t>(
      std::ceil(kSpareS * config.sample_rate_hz / block_length_of(config)));
  return bytes_for(config, config.partition_count + wanted) <= kMaxStateBytes ? wanted : 0;
}

std::size_t state_bytes(const Config& config) {
  return bytes_for(config, config.partition_count + spare_partitions(config));
}

void require_within(const char* name, std::int64_t value, std::int64_t lowest,
                    std::int64_t highest) {
  if (value < lowest || value > highest) {
    throw std::invalid_argument(name + (" is " + std::to_string(value)) + ", and must be from " +
                                std::to_string(lowest) + " to " + std::to_string(highest));
  }
}

void validate(const Config& config) {
  require_within("the sample rate of near_sink", config.sample_rate_hz, kMinSampleRateHz,
                 kMaxSampleRateHz);
  require_within("the channel count of near_sink", config.near_channels, 1, kMaxChannels);
  require_within("the channel count of far_sink", config.far_channels, 1, kMaxChannels);
  require_within("partition-count", config.partition_count, 1, kMaxPartitionCount);
  require_within("block-length", block_length_of(config), kMinBlockLength, kMaxBlockLength);
  if (const std::size_t bytes = state_bytes(config); bytes > kMaxStateBytes) {
    throw std::invalid_argument(
        "partition-count " + std::to_string(config.partition_count) + " and block-length " +
        std::to_string(block_length_of(config)) + " with " + std::to_string(config.far_channels) +
        " far and " + std::to_string(config.near_channels) + " microphone channels need " +
        std::to_string((bytes >> 20U) + 1) + " MiB, and the limit is " +
        std::to_string(kMaxStateBytes >> 20U) + " MiB");
  }
}

}  // namespace mpfkf
