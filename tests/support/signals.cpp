#include "support/signals.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <complex>
#include <numbers>
#include <stdexcept>

#include "support/fourier.h"
#include "support/measures.h"
#include "support/random.h"

namespace mpfkf::test {
namespace {

using std::numbers::pi;

constexpr std::size_t kSincHalfWidth = 32;
constexpr std::size_t kSincPhases = 512;
using SincRow = std::array<float, 2 * kSincHalfWidth>;

/// Row p interpolates p / kSincPhases of a frame past the frame under tap kSincHalfWidth - 1.
std::vector<SincRow> make_sinc_table() {
  constexpr double kKaiserBeta = 9.5;
  const double peak = std::cyl_bessel_i(0.0, kKaiserBeta);
  std::vector<SincRow> table(kSincPhases + 1);
  for (std::size_t phase = 0; phase <= kSincPhases; ++phase) {
    for (std::size_t tap = 0; tap < 2 * kSincHalfWidth; ++tap) {
      const double t = tap + 1.0 - kSincHalfWidth - static_cast<double>(phase) / kSincPhases;
      const double edge = t / kSincHalfWidth;
      const double window = std::cyl_bessel_i(0.0, kKaiserBeta * std::sqrt(1 - edge * edge)) / peak;
      table[phase][tap] = t == 0.0 ? 1.0 : window * std::sin(pi * t) / (pi * t);
    }
  }
  return table;
}

void add_tone(std::span<float> note, double cycles_per_frame, double amplitude, double phase,
              double ramp_frames) {
  const std::complex<double> turn = std::polar(1.0, 2 * pi * cycles_per_frame);
  std::complex<double> phasor = std::polar(amplitude, phase);
  for (std::size_t n = 0; n < note.size(); ++n) {
    note[n] += phasor.imag() * std::min(1.0, std::min(n, note.size() - n) / ramp_frames);
    phasor *= turn;
  }
}

}  // namespace

std::size_t frames(double seconds, int rate_hz) {
  return static_cast<std::size_t>(std::llround(seconds * rate_hz));
}

Signal white_noise(double seconds, int rate_hz, unsigned seed, double level_db) {
  Random random(Stream::kNoise, seed);
  const double deviation = std::pow(10.0, level_db / 20);
  Signal noise(frames(seconds, rate_hz));
  for (float& sample : noise) {
    sample = deviation * random.gaussian();
  }
  return noise;
}

Signal music(double seconds, int rate_hz, unsigned seed) {
  constexpr double kChordS = 2.0;
  constexpr double kRampS = 0.03;
  constexpr int kHarmonics = 6;
  Random random(Stream::kMusic, seed);
  Signal piece(frames(seconds, rate_hz));
  const std::size_t ramp = frames(kRampS, rate_hz);
  for (std::size_t start = 0; start < piece.size(); start += frames(kChordS, rate_hz)) {
    const auto chord = std::span(piece).subspan(
        start, std::min(frames(kChordS, rate_hz) + ramp, piece.size() - start));
    const double root = std::floor(random.uniform(0, 12));
    for (const int semitones : {0, 7, 12, 16}) {
      const double pitch_hz = 110.0 * std::exp2((root + semitones) / 12);
      for (int harmonic = 1; harmonic <= kHarmonics; ++harmonic) {
        add_tone(chord, harmonic * pitch_hz / rate_hz, 1.0 / harmonic, random.uniform(-pi, pi),
                 ramp);
      }
    }
  }
  return at_level(piece, kSpeechLevelDb);
}

Signal convolved(Samples signal, Samples response) {
  const std::size_t size = std::bit_ceil(std::max<std::size_t>(4 * response.size(), 1024));
  const std::size_t hop = size - response.size();
  Fourier fourier(size);
  const Spectrum transfer = fourier.forward(std::vector<double>(response.begin(), response.end()));
  Signal result(signal.size());
  for (std::size_t start = 0; start < signal.size(); start += hop) {
    const Samples piece = signal.subspan(start, std::min(hop, signal.size() - start));
    Spectrum product = fourier.forward(std::vector<double>(piece.begin(), piece.end()));
    for (std::size_t k = 0; k < product.size(); ++k) {
      product[k] *= transfer[k];
    }
    const std::vector<double> part = fourier.inverse(product);
    for (std::size_t n = 0; n < std::min(size, signal.size() - start); ++n) {
      result[start + n] += part[n];
    }
  }
  return result;
}

Signal drifted(Samples signal, double ppm) {
  static const std::vector<SincRow> table = make_sinc_table();
  const Signal source = joined(joined(Signal(kSincHalfWidth - 1), signal), Signal(kSincHalfWidth));
  Signal result(signal.size());
  for (std::size_t n = 0; n < result.size(); ++n) {
    const double position = n * (1 - ppm * 1e-6);
    const auto whole = static_cast<std::size_t>(position);
    if (whole >= signal.size()) {
      break;
    }
    const double phase = (position - whole) * kSincPhases;
    const auto row = static_cast<std::size_t>(phase);
    float below = 0.0F;
    float above = 0.0F;
    for (std::size_t tap = 0; tap < 2 * kSincHalfWidth; ++tap) {
      below += table[row][tap] * source[whole + tap];
      above += table[row + 1][tap] * source[whole + tap];
    }
    result[n] = std::lerp(below, above, phase - row);
  }
  return result;
}

Signal delayed(Samples signal, std::ptrdiff_t count) {
  Signal result(signal.size());
  const std::ptrdiff_t shift = std::min(std::abs(count), std::ssize(signal));
  if (count >= 0) {
    std::copy(signal.begin(), signal.end() - shift, result.begin() + shift);
  } else {
    std::copy(signal.begin() + shift, signal.end(), result.begin());
  }
  return result;
}

Signal scaled(Samples signal, double gain_db) {
  const double gain = std::pow(10.0, gain_db / 20);
  Signal result(signal.begin(), signal.end());
  for (float& sample : result) {
    sample *= gain;
  }
  return result;
}

Signal at_level(Samples signal, double level_db) {
  return signal.empty() ? Signal() : scaled(signal, level_db - test::level_db(signal));
}

Signal mixed(Samples first, Samples second) {
  Signal sum(first.begin(), first.end());
  sum.resize(std::max(first.size(), second.size()));
  for (std::size_t n = 0; n < second.size(); ++n) {
    sum[n] += second[n];
  }
  return sum;
}

Signal joined(Samples first, Samples second) {
  Signal both(first.size() + second.size());
  std::ranges::copy(second, std::ranges::copy(first, both.begin()).out);
  return both;
}

Signal switched(Samples before, Samples after, std::size_t frame) {
  if (frame > std::min(before.size(), after.size())) {
    throw std::out_of_range("the switch lies past the end of a signal");
  }
  return joined(before.first(frame), after.subspan(frame));
}

Signal gated(Samples signal, std::size_t begin, std::size_t end) {
  Signal result(signal.size());
  for (std::size_t n = begin; n < std::min(end, signal.size()); ++n) {
    result[n] = signal[n];
  }
  return result;
}

Signal interleaved(const std::vector<Signal>& channels) {
  const std::size_t length = channels.at(0).size();
  Signal result(channels.size() * length);
  for (std::size_t channel = 0; channel < channels.size(); ++channel) {
    if (channels[channel].size() != length) {
      throw std::invalid_argument("the channels differ in length");
    }
    for (std::size_t n = 0; n < length; ++n) {
      result[n * channels.size() + channel] = channels[channel][n];
    }
  }
  return result;
}

Signal channel_of(Samples interleaved, std::size_t channel, std::size_t channel_count) {
  Signal result(interleaved.size() / channel_count);
  for (std::size_t n = 0; n < result.size(); ++n) {
    result[n] = interleaved[n * channel_count + channel];
  }
  return result;
}

}  // namespace mpfkf::test
