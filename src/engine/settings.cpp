#include "settings.h"

#include <cmath>
#include <cstdint>
#include <stdexcept>
#include <string>

#include "dsp/fft.h"
#include "filter/adaptive_filter.h"
#include "input/reference_buffer.h"

namespace mpfkf {
namespace {

// The analysis, the search and the networks of one channel take about this much at any rate.
constexpr std::uint64_t kChannelBytes = 390'000;
// And about so many blocks of floats: a frame of each signal, and the filter's sums.
constexpr std::uint64_t kChannelBlocks = 45;

std::uint64_t bytes_for(const FilterConfig& config, std::size_t near_channels) {
  const std::uint64_t block = config.block_length * sizeof(float);
  const std::uint64_t taps = config.partition_count * block;
  const auto delays = static_cast<std::uint64_t>((kLatestDelayS - kEarliestDelayS) *
                                                 config.sample_rate_hz * sizeof(float));
  const std::uint64_t channel =
      AdaptiveFilter::bytes(config) + taps + kChannelBytes + kChannelBlocks * block;
  return near_channels * channel + config.far_channels * (delays + taps);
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

FilterConfig filter_config(const Config& config) {
  // A little more than a wireless loudspeaker lags a wired one.
  constexpr double kSpareS = 0.52;
  FilterConfig filter{.sample_rate_hz = config.sample_rate_hz,
                      .block_length = block_length_of(config),
                      .partition_count = config.partition_count,
                      .far_channels = config.far_channels,
                      .algorithm = config.algorithm};
  filter.spare_partitions = static_cast<std::size_t>(
      std::ceil(kSpareS * config.sample_rate_hz / static_cast<double>(filter.block_length)));
  if (bytes_for(filter, config.near_channels) > kMaxStateBytes) {
    filter.spare_partitions = 0;
  }
  return filter;
}

std::uint64_t state_bytes(const Config& config) {
  return bytes_for(filter_config(config), config.near_channels);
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
  if (const std::uint64_t bytes = state_bytes(config); bytes > kMaxStateBytes) {
    throw std::invalid_argument(
        "partition-count " + std::to_string(config.partition_count) + " and block-length " +
        std::to_string(block_length_of(config)) + " with " + std::to_string(config.far_channels) +
        " far and " + std::to_string(config.near_channels) + " microphone channels need " +
        std::to_string((bytes >> 20U) + 1) + " MiB, and the limit is " +
        std::to_string(kMaxStateBytes >> 20U) + " MiB");
  }
}

}  // namespace mpfkf
