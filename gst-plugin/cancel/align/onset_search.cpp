#include "cancel/align/onset_search.h"

#include <algorithm>
#include <cmath>

#include "cancel/align/correlator.h"

namespace mpfkf::cancel {
namespace {

/// The far end is transformed in pieces of twice this many rows, which overlap by a window.
constexpr std::size_t kHalfPiece = 1024;
constexpr std::size_t kPieceStep = 2 * kHalfPiece - OnsetSearch::kWindowRows;
/// The energy of a window with about one word in it. One with less is no more alike for that.
constexpr double kLeastEnergy = 1e6;

}  // namespace

OnsetSearch::OnsetSearch(const Sketch& far)
    : fft_(kHalfPiece),
      samples_(2 * kHalfPiece),
      likeness_(rounded_up(far.onsets.size() + kWindowRows, kPieceStep)),
      scales_(likeness_.size()),
      far_(likeness_.size() / kPieceStep * Sketch::kBands, kHalfPiece),
      window_(Sketch::kBands + 1, kHalfPiece) {
  for (std::size_t index = 0; index < far_.rows(); ++index) {
    const auto start = static_cast<std::int64_t>(index / Sketch::kBands * kPieceStep);
    transform(far, index % Sketch::kBands, start - kWindowRows, std::ssize(samples_), false,
              far_[index]);
  }
  double energy = kLeastEnergy;
  for (std::int64_t end = 0; end < std::ssize(scales_); ++end) {
    scales_[end] = 1.0 / std::sqrt(energy);
    energy += far.onset_energy(end) - far.onset_energy(end - kWindowRows);
  }
}

std::span<float> OnsetSearch::likeness(const Sketch& microphone, std::int64_t row) {
  for (std::size_t band = 0; band < Sketch::kBands; ++band) {
    transform(microphone, band, row, kWindowRows, true, window_[band]);
  }
  const Spectrum sum = window_[Sketch::kBands];
  for (std::size_t piece = 0; piece * kPieceStep < likeness_.size(); ++piece) {
    sum.clear(window_.bins());
    for (std::size_t band = 0; band < Sketch::kBands; ++band) {
      add_correlation(far_[piece * Sketch::kBands + band], window_[band], sum, window_.bins());
    }
    fft_.inverse(sum, samples_);
    for (std::size_t n = 0; n < kPieceStep; ++n) {
      likeness_[piece * kPieceStep + n] = scales_[piece * kPieceStep + n] * samples_[n];
    }
  }
  return likeness_;
}

void OnsetSearch::transform(const Sketch& sketch, std::size_t band, std::int64_t row,
                            std::int64_t count, bool centred, Spectrum spectrum) {
  std::ranges::fill(samples_, 0.0F);
  const std::int64_t begin = std::max<std::int64_t>(-row, 0);
  const std::int64_t end = std::min<std::int64_t>(count, std::ssize(sketch.onsets) - row);
  float sum = 0.0F;
  for (std::int64_t n = begin; n < end; ++n) {
    sum += samples_[n] = sketch.onsets[row + n][band];
  }
  for (std::int64_t n = begin; centred && n < end; ++n) {
    samples_[n] -= sum / (end - begin);
  }
  fft_.forward(samples_, spectrum);
}

}  // namespace mpfkf::cancel
