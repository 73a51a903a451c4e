#include "filter/filter_state.h"

#include <algorithm>
#include <cmath>
#include <cstdlib>

#include "dsp/loops.h"
#include "dsp/shift.h"

namespace mpfkf {
namespace {

// As shift_values(), among the `rows` from `first` on.
void shift_rows(Planes& planes, std::size_t first, std::size_t rows, std::ptrdiff_t count) {
  if (count == 0) {
    return;
  }
  for (std::size_t step = 0; step < rows; ++step) {
    const std::size_t row = count > 0 ? step : rows - 1 - step;
    const auto to = planes[first + row];
    if (step + static_cast<std::size_t>(std::abs(count)) >= rows) {
      std::ranges::fill(to, 0.0F);
    } else {
      std::ranges::copy(planes[first + row + count], to.begin());
    }
  }
}

}  // namespace

FilterState::FilterState(const FilterConfig& config)
    : far_channels(config.far_channels),
      capacity(config.capacity()),
      active{config.partition_count},
      weights(config.rows(), config.block_length),
      covariance(config.rows(), padded_bins(config.block_length)) {}

bool FilterState::finite(Simd simd) const {
  float sum = 0.0F;
  for_each_row([&](std::size_t row, std::size_t, std::size_t) {
    sum += sum_over(simd, weights.bins(), [w = weights[row], p = covariance[row]](std::size_t k) {
      return norm(w[k]) + p[k];
    });
  });
  return std::isfinite(sum);
}

void FilterState::clear() {
  weights.clear();
  covariance.fill(0.0F);
}

void FilterState::copy(const FilterState& other) {
  active = other.active;
  for_each_row([&](std::size_t row, std::size_t, std::size_t) {
    weights.assign(row, other.weights[row]);
    std::ranges::copy(other.covariance[row], covariance[row].begin());
  });
}

void FilterState::read_taps(std::size_t far_channel, Fft& fft, std::span<float> taps) const {
  const std::size_t length = fft.length();
  for (std::size_t b = 0; b < taps.size() / length; ++b) {
    const auto partition = taps.subspan(b * length, length);
    if (active.contains(b)) {
      fft.with_inverse(weights[far_channel * capacity + b], [&](std::span<const float> samples) {
        std::ranges::copy(samples.first(length), partition.begin());
      });
    } else {
      std::ranges::fill(partition, 0.0F);
    }
  }
}

std::vector<float> FilterState::taps(std::size_t far_channel, Fft& fft) const {
  std::vector<float> all(active.end() * fft.length());
  read_taps(far_channel, fft, all);
  return all;
}

void FilterState::write_taps(std::size_t far_channel, Fft& fft, std::span<const float> taps) {
  for (std::size_t b = 0; b < active.end(); b = active.next(b)) {
    fft.forward(taps.subspan(b * fft.length(), fft.length()), {},
                weights[far_channel * capacity + b]);
  }
}

void FilterState::shift(std::ptrdiff_t frames, std::size_t second, Fft& fft,
                        std::span<float> scratch) {
  const ActivePartitions before = active;
  const ActivePartitions after{active.count, second};
  const std::size_t span = std::max(before.end(), after.end());
  const std::size_t length = fft.length();
  const std::ptrdiff_t whole_partitions = std::lround(static_cast<double>(frames) / length);
  for (std::size_t f = 0; f < far_channels; ++f) {
    active = before;
    const auto taps = scratch.first(span * length);
    read_taps(f, fft, taps);
    shift_values(taps, frames);
    for (std::size_t b = 0; b < span; ++b) {
      if (!before.contains(b)) {
        std::ranges::fill(covariance[f * capacity + b], 0.0F);
      }
    }
    shift_rows(covariance, f * capacity, span, whole_partitions);
    active = after;
    write_taps(f, fft, taps);
  }
}

}  // namespace mpfkf
