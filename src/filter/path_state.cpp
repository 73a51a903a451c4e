#include "filter/path_state.h"

#include <algorithm>
#include <cmath>
#include <cstdlib>

namespace mpfkf {
namespace {

void shift_values(std::span<float> values, std::ptrdiff_t count) {
  const std::ptrdiff_t distance = std::min(std::abs(count), std::ssize(values));
  if (count > 0) {
    std::fill(std::shift_left(values.begin(), values.end(), distance), values.end(), 0.0F);
  } else {
    std::fill(values.begin(), std::shift_right(values.begin(), values.end(), distance), 0.0F);
  }
}

}  // namespace

PathState::PathState(const FilterConfig& config)
    : partitions(config.partition_count),
      weights(config.rows(), config.block_length),
      covariance(config.rows(), padded_bins(config.block_length)) {}

void PathState::read_taps(std::size_t far_channel, Fft& fft, std::span<float> taps) const {
  const auto half = fft.first_half();
  for (std::size_t b = 0; b < partitions; ++b) {
    fft.inverse(weights[far_channel * partitions + b]);
    std::ranges::copy(half, taps.subspan(b * half.size()).begin());
  }
}

void PathState::shift(std::ptrdiff_t frames, Fft& fft, std::span<float> scratch) {
  const auto half = fft.first_half();
  const std::ptrdiff_t whole_partitions = std::lround(static_cast<double>(frames) / half.size());
  const std::size_t bins = covariance.length();
  for (std::size_t first = 0; first < weights.rows(); first += partitions) {
    read_taps(first / partitions, fft, scratch);
    shift_values(scratch, frames);
    std::ranges::fill(fft.second_half(), 0.0F);
    for (std::size_t b = 0; b < partitions; ++b) {
      std::ranges::copy(scratch.subspan(b * half.size(), half.size()), half.begin());
      fft.forward(weights[first + b]);
    }
    shift_values({covariance[first].data(), partitions * bins},
                 whole_partitions * static_cast<std::ptrdiff_t>(bins));
  }
}

}  // namespace mpfkf
