#include "cancel/align/correlator.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace mpfkf::cancel {
namespace {

/// Two unrelated voices reach this score in fewer than one block of a thousand.
constexpr float kChanceScore = 5.5F;

}  // namespace

float energy_of(std::span<const float> samples) {
  return std::transform_reduce(samples.begin(), samples.end(), samples.begin(), 0.0F);
}

void add_correlation(ConstSpectrum a, ConstSpectrum b, Spectrum sum, std::size_t bins) {
  // One loop for each part, since the compiler gives up on vectors among six arrays.
  for (std::size_t k = 0; k < bins; ++k) {
    sum.re[k] += a.re[k] * b.re[k] + a.im[k] * b.im[k];
  }
  for (std::size_t k = 0; k < bins; ++k) {
    sum.im[k] += a.im[k] * b.re[k] - a.re[k] * b.im[k];
  }
}

Correlator::Correlator(const Sketch& far, const Sketch& microphone)
    : far_(far),
      microphone_(microphone),
      fft_(Match::kLength),
      played_(2 * Match::kLength),
      heard_(2 * Match::kLength),
      lags_(2 * Match::kLength),
      spectra_(3, Match::kLength) {}

std::int64_t Correlator::blocks() const {
  return (std::ssize(microphone_.samples) + Match::kLength - 1) / Match::kLength;
}

std::optional<Match> Correlator::match(std::int64_t block, std::int64_t offset,
                                       std::int64_t reach) {
  const std::int64_t begin = block * Match::kLength;
  const std::int64_t far_begin = begin - offset - kWidestReach;
  if (far_begin >= std::ssize(far_.samples) || far_begin + std::ssize(played_) <= 0) {
    return std::nullopt;
  }
  far_.read(far_begin, played_);
  microphone_.read(begin, std::span(heard_).first(Match::kLength));
  fft_.forward(played_, spectra_[0]);
  fft_.forward(heard_, spectra_[1]);
  spectra_.clear(2);
  add_correlation(spectra_[0], spectra_[1], spectra_[2], spectra_.bins());
  fft_.inverse(spectra_[2], lags_);

  const auto lags = std::span(lags_).first(2 * kWidestReach + 1);
  reach = std::min(reach, kWidestReach);
  const auto within = lags.subspan(kWidestReach - reach, 2 * reach + 1);
  const float& peak = *std::ranges::max_element(within, {}, [](float r) { return std::abs(r); });
  const std::int64_t index = &peak - lags.data();
  const float far_energy = energy_of(std::span(played_).subspan(index, Match::kLength));
  // Where one sketch's sound only just meets the other's, most lags are empty and the RMS is too
  // low. It is never below what white noise gives.
  const float power =
      std::max(energy_of(lags) / lags.size(), far_energy * energy_of(heard_) / Match::kLength);
  if (far_energy == 0.0F || peak * peak <= kChanceScore * kChanceScore * power) {
    return std::nullopt;
  }
  return Match{block, offset + kWidestReach - index, std::abs(peak) / std::sqrt(power),
               peak / far_energy};
}

}  // namespace mpfkf::cancel
