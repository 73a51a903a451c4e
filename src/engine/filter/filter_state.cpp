#include "filter/filter_state.h"

#include <algorithm>
#include <cmath>

#include "dsp/loops.h"

namespace mpfkf {

FilterState::FilterState(const FilterConfig& config)
    : far_channels(config.far_channels),
      slots(config.slots()),
      active{config.partition_count},
      weights(config.rows(), config.block_length),
      covariance(config.rows(), padded_bins(config.block_length)) {}

bool FilterState::finite() const {
  float sum = 0.0F;
  for_each_row([&](std::size_t row, std::size_t, std::size_t) {
    sum += sum_over(weights.bins(), [w = weights[row], p = covariance[row]](std::size_t k) {
      return norm(w[k]) + p[k];
    });
  });
  return std::isfinite(sum);
}

void FilterState::clear() {
  weights.clear();
  covariance.fill(0.0F);
}

void FilterState::read_taps(std::size_t far_channel, Fft& fft, std::span<float> taps) const {
  const std::size_t length = fft.length();
  for (std::size_t b = 0; b < taps.size() / length; ++b) {
    const auto partition = taps.subspan(b * length, length);
    if (active.contains(b)) {
      fft.with_inverse(weights[row_of(far_channel, b)], [&](std::span<const float> samples) {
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
    fft.forward(taps.subspan(b * fft.length(), fft.length()), {}, weights[row_of(far_channel, b)]);
  }
}

// It needs no memory of its own: for a while each row of W holds old values in its real parts, and
// new taps in its imaginary ones.
void FilterState::shift(std::ptrdiff_t frames, std::size_t second, Fft& fft) {
  const auto length = static_cast<std::ptrdiff_t>(fft.length());
  const ActivePartitions before = active;
  const ActivePartitions after{active.count, second};
  const auto old_values = [&](std::size_t f, std::ptrdiff_t b) -> const float* {
    return b >= 0 && before.contains(b) ? weights[f * slots + before.slot(b)].re : nullptr;
  };
  const auto copy_or_clear = [](const float* from, std::ptrdiff_t first, std::ptrdiff_t count,
                                float* to) {
    from != nullptr ? std::copy_n(from + first, count, to) : std::fill_n(to, count, 0.0F);
  };

  for_each_row([&](std::size_t row, std::size_t, std::size_t) {
    fft.with_inverse(weights[row], [&](std::span<const float> samples) {
      std::copy_n(samples.begin(), length, weights[row].re);
    });
  });
  active = after;
  const std::ptrdiff_t within = (frames % length + length) % length;
  for_each_row([&](std::size_t row, std::size_t b, std::size_t f) {
    const std::ptrdiff_t first = static_cast<std::ptrdiff_t>(b) + (frames - within) / length;
    copy_or_clear(old_values(f, first), within, length - within, weights[row].im);
    copy_or_clear(old_values(f, first + 1), 0, within, weights[row].im + length - within);
  });

  for (std::size_t row = 0; row < weights.rows(); ++row) {
    std::ranges::copy(covariance[row], weights[row].re);
  }
  const std::ptrdiff_t nearest = std::lround(static_cast<double>(frames) / length);
  for_each_row([&](std::size_t row, std::size_t b, std::size_t f) {
    copy_or_clear(old_values(f, static_cast<std::ptrdiff_t>(b) + nearest), 0,
                  std::ssize(covariance[row]), covariance[row].data());
  });
  for_each_row([&](std::size_t row, std::size_t, std::size_t) {
    fft.forward({weights[row].im, fft.length()}, {}, weights[row]);
  });
}

}  // namespace mpfkf
