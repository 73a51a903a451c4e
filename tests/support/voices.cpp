#include "support/voices.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <numeric>

namespace mpfkf::test {
namespace {

constexpr int kRate = 16000;
constexpr std::size_t kOrder = 16;
constexpr std::size_t kHop = 160;
constexpr std::size_t kWindow = 400;
constexpr double kTurn = 2.0 * std::numbers::pi;

struct Mouth {
  std::array<double, kOrder + 1> polynomial{1.0};
  double power = 0.0;    // Of the speech.
  double residue = 0.0;  // Of what the polynomial does not predict.
};

// By Levinson's recursion, with the spectrum's peaks widened so that they follow no harmonic.
Mouth mouth_at(Samples speech, std::size_t first) {
  std::array<double, kWindow> piece{};
  for (std::size_t n = 0; n < kWindow; ++n) {
    piece[n] = speech[(first + n) % speech.size()] * (1.0 - std::cos(kTurn * n / kWindow));
  }
  std::array<double, kOrder + 1> r{};
  for (std::size_t lag = 0; lag <= kOrder; ++lag) {
    r[lag] = std::inner_product(piece.begin() + lag, piece.end(), piece.begin(), 0.0) *
             std::exp(-4e-4 * static_cast<double>(lag * lag));
  }
  Mouth mouth{.power = r[0], .residue = 1.0001 * r[0] + 1e-12};
  auto& a = mouth.polynomial;
  for (std::size_t order = 1; order <= kOrder; ++order) {
    const double k = -std::inner_product(a.begin(), a.begin() + order, r.rend() - order - 1, 0.0) /
                     mouth.residue;
    const auto before = a;
    for (std::size_t i = 1; i <= order; ++i) {
      a[i] += k * before[order - i];
    }
    mouth.residue *= 1.0 - k * k;
  }
  return mouth;
}

// `mouth(hop)` shapes the source, which `source(time_s)` gives sample by sample.
template <typename MouthAt, typename Source>
Signal spoken(std::size_t length, const MouthAt& mouth_of, Source source) {
  Signal result(length);
  Mouth mouth;
  for (std::size_t n = kOrder; n < length; ++n) {
    mouth = n % kHop == 0 ? mouth_of(n / kHop) : mouth;
    double sample = std::sqrt(mouth.residue) * source(n);
    for (std::size_t i = 1; i <= kOrder; ++i) {
      sample -= mouth.polynomial[i] * result[n - i];
    }
    result[n] = static_cast<float>(sample);
  }
  return at_level(result, kSpeechLevelDb);
}

// Pulses and breath on the loud frames' vowels, each held eight times as long.
template <typename Pitch, typename Loudness>
Signal voiced(Samples speech, const Pitch& pitch_hz, const Loudness& loudness, double breath,
              std::size_t hops_a_vowel = 8) {
  std::vector<Mouth> vowels;
  for (std::size_t first = 0; first < speech.size() / 2; first += kHop) {
    if (Mouth mouth = mouth_at(speech, first); mouth.power > 0.003 * kWindow) {
      mouth.residue /= mouth.power;
      vowels.push_back(mouth);
    }
  }
  const Signal noise = white_noise(static_cast<double>(speech.size()) / kRate + 1.0, kRate, 1, 0.0);
  return spoken(
      speech.size(), [&](std::size_t hop) { return vowels.at(hop / hops_a_vowel % vowels.size()); },
      [&, phase = 0.0](std::size_t n) mutable {
        const double time_s = static_cast<double>(n) / kRate;
        const double hertz = pitch_hz(time_s);
        phase += kTurn * hertz / kRate;
        double pulses = 0.0;
        for (int k = 1; k * hertz < 5000.0; ++k) {
          pulses += std::cos(k * phase);
        }
        return loudness(time_s) * (pulses * std::sqrt(hertz / 2500.0) + breath * noise[n]);
      });
}

Signal one_pole_high_pass(Signal signal, double hertz) {
  const auto weight = static_cast<float>(-std::expm1(-kTurn * hertz / kRate));
  float bass = 0.0F;
  for (float& sample : signal) {
    bass += weight * (sample - bass);
    sample -= bass;
  }
  return signal;
}

}  // namespace

Signal without_rumble(Samples speech) {
  return one_pole_high_pass(one_pole_high_pass({speech.begin(), speech.end()}, 80.0), 80.0);
}

Signal whispered(Samples speech) {
  const Signal noise = white_noise(static_cast<double>(speech.size()) / kRate + 1.0, kRate, 1, 0.0);
  const Signal hiss = spoken(
      speech.size(), [=](std::size_t hop) { return mouth_at(speech, hop * kHop); },
      [&](std::size_t n) { return noise[n]; });
  return at_level(one_pole_high_pass(one_pole_high_pass(hiss, 700.0), 700.0), kSpeechLevelDb);
}

Signal sung(Samples speech, double pitch_hz) {
  return voiced(
      speech,
      [=](double t) {
        const double semitones =
            static_cast<int>(t / 0.8) * 5 % 8 + 0.4 * std::sin(kTurn * 5.5 * t);
        return pitch_hz * std::exp2(semitones / 12.0);
      },
      [](double t) { return std::clamp(10.0 * (2.2 - std::fmod(t, 2.4)), 0.0, 1.0); }, 0.05);
}

Signal held(Samples speech, double pitch_hz, double wavering) {
  return voiced(
      speech,
      [=](double t) { return pitch_hz * std::exp2(wavering * std::sin(kTurn * 4.5 * t) / 12.0); },
      [](double t) { return std::min(10.0 * t, 1.0); }, 0.05, speech.size());
}

Signal laughed(Samples speech, double pitch_hz) {
  return voiced(
      speech,
      [=](double t) { return pitch_hz * (1.3 - 0.25 * std::fmod(t, 1.6) - std::fmod(t, 0.2)); },
      [](double t) {
        return std::max(0.05, std::sin(kTurn * 5.0 * t)) * (1.6 - std::fmod(t, 1.6));
      },
      0.6);
}

Signal at_speed(Samples speech, double speed) {
  Signal result = drifted(joined(speech, speech), 1e6 * (1.0 - speed));
  result.resize(speech.size());
  return at_level(result, kSpeechLevelDb);
}

Signal over_a_radio(Samples speech) {
  constexpr int kReach = 48;
  Signal band;
  for (int n = -kReach; n <= kReach; ++n) {
    const double t = (n + 1e-9) / kRate;
    band.push_back(static_cast<float>((std::sin(kTurn * 3000.0 * t) - std::sin(kTurn * 300.0 * t)) /
                                      t * (1.0 + std::cos(kTurn * n / (2 * kReach)))));
  }
  Signal clipped(speech.begin(), speech.end());
  std::ranges::for_each(clipped, [](float& x) { x = std::clamp(x, -0.07F, 0.07F); });
  return at_level(convolved(clipped, band), kSpeechLevelDb);
}

}  // namespace mpfkf::test
