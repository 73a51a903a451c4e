#include "dsp/windowed_spectra.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "dsp/loops.h"

namespace mpfkf {

Floats sine_window(std::size_t length) {
  Floats window(length);
  for (std::size_t n = 0; n < length; ++n) {
    const double phase = (static_cast<double>(n) + 0.5) / static_cast<double>(length);
    window[n] = static_cast<float>(std::sin(std::numbers::pi * phase));
  }
  return window;
}

WindowedSpectra::WindowedSpectra(std::size_t channels, std::size_t block_length, Simd simd)
    : simd_(simd),
      fft_(block_length, simd),
      window_(sine_window(2 * block_length)),
      previous_(channels, block_length),
      spectra_(channels, block_length) {}

void WindowedSpectra::analyse(std::size_t channel, std::span<const float> block) {
  const std::size_t length = block.size();
  const float* window = window_.data();
  const auto previous = previous_[channel];
  const auto time = fft_.time();
  for_each_index(simd_, length, [=](std::size_t n) {
    time[n] = window[n] * previous[n];
    time[length + n] = window[length + n] * block[n];
    previous[n] = block[n];
  });
  fft_.forward(spectra_[channel]);
}

void WindowedSpectra::skip(std::size_t channel, std::span<const float> block) {
  std::ranges::copy(block, previous_[channel].begin());
}

}  // namespace mpfkf
