#include "analysis/stft.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "dsp/shared_table.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

constexpr double kFrameS = 0.032;
constexpr double kHopS = 0.008;

std::size_t frame_size(int sample_rate_hz) {
  // Somewhat too long rather than too short, so that every rate has all the fine cells.
  auto half = static_cast<std::size_t>(0.49 * kFrameS * sample_rate_hz);
  while (!is_fft_friendly(half)) {
    ++half;
  }
  return 2 * half;
}

std::size_t hop_length(int sample_rate_hz, std::size_t block_length) {
  const std::size_t parts = steps_in(static_cast<double>(block_length), kHopS * sample_rate_hz);
  return (block_length + parts - 1) / parts;
}

float quarter_sine(std::size_t n, std::size_t length) {
  return static_cast<float>(
      std::sin(0.5 * std::numbers::pi * (static_cast<double>(n) + 0.5) / length));
}

}  // namespace

// The analysis window rises until the last hop and falls over it. The two windows' product is a
// Hann window of two hops, which adds up to 1.
Stft::Tables::Tables(std::size_t size, std::size_t hop) : analysis(size), synthesis(2 * hop) {
  for (std::size_t bin = kFineCells; bin <= size / 2; ++bin) {
    // The bin at the Nyquist frequency goes with the one below it.
    const auto* next = std::ranges::upper_bound(kCellEdges, std::min(bin, size / 2 - 1));
    cells.push_back(static_cast<std::int32_t>(next - kCellEdges.begin()) - 1);
  }
  const std::size_t rise = size - hop;
  for (std::size_t n = 0; n < size; ++n) {
    analysis[n] = n < rise ? quarter_sine(n, rise) : quarter_sine(size - 1 - n, hop);
  }
  for (std::size_t n = 0; n < synthesis.size(); ++n) {
    const float sine = quarter_sine(n, hop);
    synthesis[n] = sine * sine / analysis[size - synthesis.size() + n];
  }
}

Stft::Stft(int sample_rate_hz, std::size_t block_length, Simd simd)
    : simd_(simd),
      tables_(shared_table<Tables>(frame_size(sample_rate_hz),
                                   hop_length(sample_rate_hz, block_length))),
      fft_(size() / 2, simd) {}

void Stft::analyse(std::span<const float> samples, Spectrum spectrum) {
  with_floats(size(), [&](std::span<float> time) {
    for_each_index(simd_, size(),
                   [time, from = samples.last(size()).data(), window = tables_->analysis.data()](
                       std::size_t n) { time[n] = window[n] * from[n]; });
    fft_.forward(time, spectrum);
  });
}

void Stft::gather_power(ConstSpectrum spectrum, Cells& cells) const {
  gather([=](std::size_t k) { return norm(spectrum[k]); }, cells);
}

void Stft::synthesise(ConstSpectrum spectrum, std::span<float> two_hops) {
  fft_.with_inverse(spectrum, [&](std::span<const float> time) {
    for_each_index(
        simd_, 2 * hop(),
        [two_hops, from = time.last(2 * hop()).data(), window = tables_->synthesis.data()](
            std::size_t n) { two_hops[n] += window[n] * from[n]; });
  });
}

void FrameBuffer::push(std::span<const float> block, float offset) {
  if (block.empty() && silent()) {
    return;
  }
  const auto newest =
      std::shift_left(samples_.begin(), samples_.end(), static_cast<std::ptrdiff_t>(block_length_));
  if (block.empty()) {
    std::fill(newest, samples_.end(), 0.0F);
    silent_samples_ += block_length_;
  } else {
    std::ranges::transform(block, newest, [offset](float sample) { return sample - offset; });
    silent_samples_ = 0;
  }
}

}  // namespace mpfkf
