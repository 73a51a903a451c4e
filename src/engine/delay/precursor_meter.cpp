#include "delay/precursor_meter.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// Enough speech to fill every band.
constexpr double kMemoryS = 2.0;
// Each estimate takes so many ticks in a row, so that the two hardly share a frame.
constexpr std::size_t kStretch = 8;
// The first reading waits until each estimate has had three stretches.
constexpr std::size_t kFewestTicks = 6 * kStretch;
// A bin is weighted by the reference's power over so many bins to either side, a voice's harmonics.
constexpr std::size_t kReach = 4;
// This part of the bin's usual power is added to that, so that pauses count for little.
constexpr float kOfUsual = 0.03F;
// The response is worked out at this many points in half a frame, which spans 4 kHz.
constexpr std::ptrdiff_t kPoints = 128;
// What precedes the peak is judged in so many parts, since a reflection fills only one.
constexpr std::ptrdiff_t kStretches = 3;
// The sum of channels that are one signal has all the energy that it can have, and that of two
// unrelated ones half. True stereo has a response for each channel, and its sum has no room's.
constexpr float kOneSignal = 0.95F;

}  // namespace

PrecursorMeter::PrecursorMeter(const Grid& grid, Stft stft)
    : decay_(1.0F - smoothing(2.0 * grid.tick_s, kMemoryS)),
      stft_(std::move(stft)),
      fft_(kPoints) {}

std::optional<Precursor> PrecursorMeter::update(const StftFrame& frame,
                                                const ReferenceHistory& history,
                                                std::int64_t cause_end) {
  if (cause_end > history.end()) {
    return std::nullopt;
  }
  with_spectra(stft_.bins() - 1, [&](Spectrum played) {
    with_floats(stft_.size(), [&](std::span<float> samples) {
      read_mix(history, cause_end - std::ssize(samples), samples);
      stft_.analyse(samples, played);
    });
    accumulate(speech_band(frame.microphone.spectrum), speech_band(played));
  });
  ++count_;
  const bool due = count_ >= kFewestTicks && count_ % (2 * kStretch) == 0;
  return due && mixed_ >= kOneSignal * most_mixed_ ? std::optional(read()) : std::nullopt;
}

void PrecursorMeter::read_mix(const ReferenceHistory& history, std::int64_t position,
                              std::span<float> mix) {
  history.read(0, position, mix);
  if (history.channels() == 1) {
    return;
  }
  float sizes = std::sqrt(energy(mix));
  with_floats(mix.size(), [&](std::span<float> other) {
    for (std::size_t channel = 1; channel < history.channels(); ++channel) {
      history.read(channel, position, other);
      sizes += std::sqrt(energy(other));
      for_each_index(mix.size(), [=](std::size_t n) { mix[n] += other[n]; });
    }
  });
  mixed_ = decay_ * mixed_ + energy(mix);
  most_mixed_ = decay_ * most_mixed_ + sizes * sizes;
}

void PrecursorMeter::accumulate(ConstSpectrum y, ConstSpectrum x) {
  static_assert(kReach <= kFirstBin);
  FixedFloats<kBins + 2 * kReach> power;
  for_each_index(kBins + 2 * kReach, [&power, from = ConstSpectrum{x.re - kReach, x.im - kReach}](
                                         std::size_t k) { power[k] = norm(from[k]); });
  Estimate& sums = estimates_[count_ / kStretch % 2];
  for_each_index(kBins, [&, y, x, usual = usual_.data(), decay = decay_](std::size_t k) {
    float around = 0.0F;
#pragma GCC unroll 16
    for (std::size_t other = 0; other <= 2 * kReach; ++other) {
      around += power[k + other];
    }
    const float own = power[kReach + k];
    usual[k] = own + decay * (usual[k] - own);
    const float weight = 1.0F / (around / (2 * kReach + 1) + kOfUsual * usual[k] + kTinyPower);
    const Complex product = weight * (y[k] * conj(x[k]));
    sums.re[k] = decay * sums.re[k] + product.re;
    sums.im[k] = decay * sums.im[k] + product.im;
    sums.power[k] = decay * sums.power[k] + weight * own;
  });
}

Precursor PrecursorMeter::read() {
  const auto response = [&](std::size_t which, std::size_t k) {
    const Estimate& sums = estimates_[which];
    return (1.0F / (sums.power[k] + kTinyPower)) * Complex{sums.re[k], sums.im[k]};
  };
  Row power;
  for_each_index(kBins, [&](std::size_t k) { power[k] = norm(response(0, k) + response(1, k)); });
  Row scale;
  for (std::size_t k = 0; k < kBins; ++k) {
    const std::size_t first = std::min(std::max(k, 2 * kReach) - 2 * kReach, kBins - 4 * kReach);
    const float taper =
        smaller(1.0F, static_cast<float>(std::min(k + 1, kBins - k)) / (4 * kReach));
    scale[k] = ease(taper) /
               std::sqrt(std::reduce(&power[first], &power[first] + 4 * kReach) + kTinyPower);
  }
  std::array<FixedFloats<2 * kPoints>, 2> taps;
  for (std::size_t which = 0; which < taps.size(); ++which) {
    with_spectra(kPoints, [&](Spectrum spectrum) {
      spectrum.clear(padded_bins(kPoints));
      // The signs move no delay to the middle of the transform.
      for_each_index(kBins, [&](std::size_t k) {
        spectrum.set(kFirstBin + k, (k % 2 == 0 ? scale[k] : -scale[k]) * response(which, k));
      });
      fft_.inverse(spectrum, taps[which]);
    });
  }
  const float own = 0.5F * (energy(taps[0]) + energy(taps[1])) + kTinyPower;
  auto& shared = taps[0];
  for_each_index(shared.size(), [&](std::size_t n) { shared[n] *= taps[1][n]; });
  // A room's strongest tap may be a reflection, and then a few early taps precede it. So what
  // counts is the least of several stretches, which an inverse that rings backwards fills alike.
  const std::ptrdiff_t peak =
      std::max_element(&shared[kPoints / 4], &shared[7 * kPoints / 4]) - shared.data();
  const std::ptrdiff_t end = std::min(peak, kPoints) - kPoints / 8;
  const std::ptrdiff_t length = std::min(end, 9 * kPoints / 16) / kStretches;
  float before = own;
  for (std::ptrdiff_t first = end - kStretches * length; first < end; first += length) {
    before = std::min(before, kStretches * std::reduce(&shared[first], &shared[first + length]));
  }
  const float total = std::reduce(shared.begin(), shared.end());
  return {before / own, total / own};
}

void PrecursorMeter::forget() {
  estimates_ = {};
  count_ = 0;
}

}  // namespace mpfkf
