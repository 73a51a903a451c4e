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
  const std::size_t rise = size - hop;
  for (std::size_t n = 0; n < size; ++n) {
    analysis[n] = n < rise ? quarter_sine(n, rise) : quarter_sine(size - 1 - n, hop);
  }
  for (std::size_t n = 0; n < synthesis.size(); ++n) {
    const float sine = quarter_sine(n, hop);
    synthesis[n] = sine * sine / analysis[size - synthesis.size() + n];
  }
}

Stft::Stft(int sample_rate_hz, std::size_t block_length)
    : tables_(shared_table<Tables>(frame_size(sample_rate_hz),
                                   hop_length(sample_rate_hz, block_length))),
      fft_(size() / 2) {}

void Stft::analyse(const Pieces& samples, Spectrum spectrum) {
  with_floats(size(), [&](std::span<float> time) {
    std::size_t done = 0;
    for (const std::span<const float> piece : samples) {
      for_each_index(piece.size(),
                     [piece, to = time.data() + done, window = tables_->analysis.data() + done](
                         std::size_t n) { to[n] = window[n] * piece[n]; });
      done += piece.size();
    }
    fft_.forward(time, spectrum);
  });
}

void Stft::gather_power(ConstSpectrum spectrum, Cells& cells) const {
  gather([=](std::size_t k) { return norm(spectrum[k]); }, cells);
}

void Stft::synthesise(ConstSpectrum spectrum, std::span<float> two_hops) {
  fft_.with_inverse(spectrum, [&](std::span<const float> time) {
    for_each_index(2 * hop(), [two_hops, from = time.last(2 * hop()).data(),
                               window = tables_->synthesis.data()](std::size_t n) {
      two_hops[n] += window[n] * from[n];
    });
  });
}

void Stft::average(std::span<const float> values, Cells& cells) const {
  std::size_t cell = kFineCells;
  vectorised([&] {
    std::copy_n(values.begin(), kFineCells, cells.begin());
    if (values.size() >= kMiddleEdges.back()) {
      range_means<kMiddleEdges>(values.data(), &cells[kFineCells]);
      cell += kMiddleCells;
    }
  });
  for (; cell < kCells && first_bin_of(cell) < values.size(); ++cell) {
    const auto up_to_end = values.first(std::min(first_bin_of(cell + 1), values.size()));
    cells[cell] = mean(up_to_end.subspan(first_bin_of(cell)));
  }
  std::fill(cells.begin() + cell, cells.end(), 0.0F);
}

void Stft::spread(const Cells& cells, std::span<float> values) const {
  const std::size_t end = bins() - 1;
  vectorised([&, end] {
    std::copy_n(cells.begin(), kFineCells, values.begin());
    fill_ranges<kMiddleEdges>(&cells[kFineCells], values.data());
    for (std::size_t cell = kFineCells + kMiddleCells; first_bin_of(cell) < end; ++cell) {
      std::fill(&values[first_bin_of(cell)], &values[std::min(first_bin_of(cell + 1), end)],
                cells[cell]);
    }
    // The bin at the Nyquist frequency goes with the one below it.
    std::fill_n(&values[end], kLanes, values[end - 1]);
  });
}

}  // namespace mpfkf
