#include "array/wiener_filter.h"

#include <algorithm>
#include <array>
#include <limits>

#include "dsp/loops.h"
#include "dsp/scratch.h"
#include "dsp/smoothing.h"
#include "settings.h"

namespace mpfkf {
namespace {

// Long enough to have heard the voice in most bins.
constexpr double kVoiceS = 2.0;
// The rest is heard in most frames, and an echo comes and goes, so its memory is shorter.
constexpr double kRestS = 1.5;
// mu: how much more the rest counts than a change to the voice. Far more gives the MVDR.
constexpr float kRestWeight = 30.0F;
// The first frames' mask is unsure and puts voice into R, so mu reaches half of that only after
// these.
constexpr float kSettlingFrames = 200.0F;
// This part of each channel's own power is added to it. That bounds the weights where channels are
// alike or few frames have been heard.
constexpr float kLoading = 1e-3F;
// While fewer frames than this have been heard, the weights would fit those alone. So the loading
// is larger, by the square of the ratio.
constexpr float kFewFrames = 4.0F;
// Every frame counts this much as voice. Where none has been heard, the weights then pick the
// pivot.
constexpr float kLeastMask = 0.01F;
// A frame counts as the rest only below this mask, since any voice in R is cancelled.
constexpr float kMostRestMask = 0.5F;

// The weights are scaled to keep the voice's level. V holds some of the rest too, which that would
// make up for with a louder voice, so the scale stays within 3 dB of the one that fits best.
constexpr float kOverBestFit = 1.4F;

// Bins are solved side by side, a vector at a time.
constexpr std::size_t kWidth = kLanes;

/// A complex number for each of those bins.
struct Lanes {
  std::array<float, kWidth> re;
  std::array<float, kWidth> im;

  Complex operator[](std::size_t lane) const { return {re[lane], im[lane]}; }

  template <typename Value>
  void assign(const Value& value) {
    Lanes result;
#pragma omp simd
    for (std::size_t lane = 0; lane < kWidth; ++lane) {
      const Complex z = value(lane);
      result.re[lane] = z.re;
      result.im[lane] = z.im;
    }
    *this = result;
  }
};

/// Of the lower triangle of a Hermitian matrix.
constexpr std::size_t entry(std::size_t row, std::size_t column) {
  return row * (row + 1) / 2 + column;
}

using Matrix = std::array<Lanes, entry(kMaxChannels, 0)>;
using Vector = std::array<Lanes, kMaxChannels>;

/// Turns `w` into matrix^-1 w, by Gauss's elimination without pivoting, which a positive definite
/// matrix allows.
inline void eliminate(Matrix& matrix, Vector& w, std::size_t channels) {
  for (std::size_t column = 0; column < channels; ++column) {
    Lanes& inverse = matrix[entry(column, column)];
    inverse.assign([&](std::size_t lane) {
      return Complex{1.0F / larger(inverse.re[lane], kTinyPower), 0.0F};
    });
    for (std::size_t row = column + 1; row < channels; ++row) {
      Lanes factor;
      factor.assign(
          [&](std::size_t lane) { return inverse.re[lane] * matrix[entry(row, column)][lane]; });
      w[row].assign(
          [&](std::size_t lane) { return w[row][lane] - factor[lane] * w[column][lane]; });
      for (std::size_t other = column + 1; other <= row; ++other) {
        Lanes& target = matrix[entry(row, other)];
        target.assign([&](std::size_t lane) {
          return target[lane] - factor[lane] * conj(matrix[entry(other, column)][lane]);
        });
      }
    }
  }
  for (std::size_t column = channels; column-- > 0;) {
    Lanes& weight = w[column];
    for (std::size_t row = column + 1; row < channels; ++row) {
      weight.assign([&](std::size_t lane) {
        return weight[lane] - conj(matrix[entry(row, column)][lane]) * w[row][lane];
      });
    }
    weight.assign(
        [&](std::size_t lane) { return matrix[entry(column, column)].re[lane] * weight[lane]; });
  }
}

}  // namespace

WienerFilter::WienerFilter(std::size_t channels, std::size_t bins, double step_s)
    : channels_(channels),
      bins_(bins),
      voice_kept_(1.0F - smoothing(step_s, kVoiceS)),
      rest_kept_(1.0F - smoothing(step_s, kRestS)),
      voice_(entry(channels, 0), bins - 1),
      rest_(entry(channels, 0), bins - 1),
      weights_(channels, bins - 1) {}

void WienerFilter::learn(const Spectra& channels, const float* mask) {
  ++frames_;
  with_floats(2 * bins_, [&](std::span<float> scratch) {
    float* as_voice = scratch.data();
    float* as_rest = &scratch[bins_];
    for_each_index(bins_, [=, v = 1.0F - voice_kept_, r = 1.0F - rest_kept_](std::size_t k) {
      const float voice = larger(mask[k], kLeastMask);
      const float rest = larger(0.0F, 1.0F - mask[k] / kMostRestMask);
      as_voice[k] = v * voice * voice;
      as_rest[k] = r * rest * rest;
    });
    for (std::size_t row = 0; row < channels_; ++row) {
      for (std::size_t column = 0; column <= row; ++column) {
        for_each_index(bins_, [=, a = channels[row], b = channels[column],
                               voice = voice_[entry(row, column)], rest = rest_[entry(row, column)],
                               v = voice_kept_, r = rest_kept_](std::size_t k) {
          const Complex product = a[k] * conj(b[k]);
          voice.set(k, v * voice[k] + as_voice[k] * product);
          rest.set(k, r * rest[k] + as_rest[k] * product);
        });
      }
    }
  });
}

void WienerFilter::forget(std::size_t channel) {
  for (std::size_t other = 0; other < channels_; ++other) {
    const std::size_t index = entry(std::max(channel, other), std::min(channel, other));
    voice_.clear(index);
    rest_.clear(index);
  }
}

void WienerFilter::reset() {
  frames_ = 0.0F;
  for (std::size_t channel = 0; channel < channels_; ++channel) {
    forget(channel);
  }
}

void WienerFilter::solve(std::size_t pivot, std::size_t part, std::size_t parts) {
  vectorised([&] {
    for (std::size_t first = part * kWidth; first < bins_; first += parts * kWidth) {
      solve_lanes(pivot, first);
    }
  });
}

inline void WienerFilter::solve_lanes(std::size_t pivot, std::size_t first) {
  Matrix matrix;
  Vector voice;  // V e
  Vector w;
  const float few = kFewFrames / (frames_ + 1.0F);
  const float rest_weight = kRestWeight * frames_ / (frames_ + kSettlingFrames);
  const float loaded = 1.0F + kLoading + few * few;
  for (std::size_t row = 0; row < channels_; ++row) {
    for (std::size_t column = 0; column <= row; ++column) {
      const std::size_t index = entry(row, column);
      matrix[index].assign([&, v = voice_[index], r = rest_[index]](std::size_t lane) {
        return v[first + lane] + rest_weight * r[first + lane];
      });
    }
    voice[row].assign([&, v = voice_[entry(std::max(row, pivot), std::min(row, pivot))],
                       sign = row < pivot ? -1.0F : 1.0F](std::size_t lane) {
      return Complex{v.re[first + lane], sign * v.im[first + lane]};
    });
    Lanes& own = matrix[entry(row, row)];
    own.assign([&](std::size_t lane) { return Complex{loaded * own.re[lane] + kTinyPower, 0.0F}; });
    // The pivot's voice is loaded too, so that its weight in quiet is exactly 1.
    if (row == pivot) {
      voice[row].assign([&](std::size_t lane) {
        return Complex{loaded * voice[row].re[lane] + kTinyPower, 0.0F};
      });
    }
    w[row] = voice[row];
  }

  eliminate(matrix, w, channels_);

  Lanes passed{};  // w^H V e
  Lanes power{};   // w^H V w
  for (std::size_t row = 0; row < channels_; ++row) {
    passed.assign(
        [&](std::size_t lane) { return passed[lane] + conj(w[row][lane]) * voice[row][lane]; });
    for (std::size_t column = 0; column <= row; ++column) {
      power.assign([&, v = voice_[entry(row, column)],
                    times = row == column ? loaded : 2.0F](std::size_t lane) {
        return power[lane] + times * (conj(w[row][lane]) * v[first + lane] * w[column][lane]);
      });
    }
  }
  Lanes scale;
  scale.assign([&](std::size_t lane) {
    const float level_kept =
        voice[pivot].re[lane] / larger(passed.re[lane], kTinyPower * kTinyPower);
    const float best_fit =
        passed.re[lane] / larger(power.re[lane], std::numeric_limits<float>::min());
    return Complex{smaller(level_kept, kOverBestFit * best_fit), 0.0F};
  });
  for (std::size_t channel = 0; channel < channels_; ++channel) {
    w[channel].assign([&](std::size_t lane) { return scale.re[lane] * w[channel][lane]; });
    std::ranges::copy(w[channel].re, weights_[channel].re + first);
    std::ranges::copy(w[channel].im, weights_[channel].im + first);
  }
}

void WienerFilter::apply(const Spectra& channels, Spectrum combined) const {
  combined.clear(bins_);
  for (std::size_t channel = 0; channel < channels_; ++channel) {
    for_each_index(bins_, [combined, w = weights_[channel], x = channels[channel]](std::size_t k) {
      combined.set(k, combined[k] + conj(w[k]) * x[k]);
    });
  }
}

}  // namespace mpfkf
