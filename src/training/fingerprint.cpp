#include "training/fingerprint.h"

#include <cmath>
#include <numbers>
#include <random>
#include <vector>

#include "echo_canceller.h"

namespace mpfkf {
namespace {

constexpr int kRateHz = 16000;
constexpr std::size_t kLength = std::size_t{6} * kRateHz;

// The standard fixes a generator's numbers, but not a distribution's.
float uniform(std::minstd_rand& random) {
  return static_cast<float>(random() % 2001) / 1000.0F - 1.0F;
}

// Syllables of a gliding sawtooth with some breath.
std::vector<float> voice(double pitch_hz, double syllable_hz, double breath,
                         std::minstd_rand& random) {
  std::vector<float> samples(kLength);
  double phase = 0.0;
  for (std::size_t n = 0; n < kLength; ++n) {
    const double turn = 2.0 * std::numbers::pi * static_cast<double>(n) / kRateHz;
    phase = std::fmod(phase + pitch_hz * (1.0 + 0.2 * std::sin(0.83 * turn)) / kRateHz, 1.0);
    const double loudness = std::max(0.0, 0.3 + std::sin(syllable_hz * turn));
    samples[n] = static_cast<float>(0.1 * loudness * (phase - 0.5 + breath * uniform(random)));
  }
  return samples;
}

}  // namespace

Fingerprint fingerprint_of(bool noise) {
  std::minstd_rand random;
  // Much breath leaves no doubt of the delay, so that rounding cannot change the call's course.
  const std::vector<float> far =
      noise ? std::vector<float>(kLength) : voice(120.0, 3.1, 0.6, random);
  std::vector<float> microphone = voice(210.0, 2.3, 0.1, random);
  for (std::size_t n = 0; n < kLength; ++n) {
    microphone[n] = (2 * n < kLength ? 0.0F : microphone[n]) + 0.001F * uniform(random);
    for (std::size_t lag = 500, count = 1; lag <= n && count < 30; lag += 37 * count++ % 211) {
      microphone[n] += far[n - lag] * (count % 3 == 0 ? -0.6F : 0.6F) / static_cast<float>(count);
    }
  }

  Fingerprint sums{};
  float frames = 0.0F;
  EchoCanceller canceller({}, {.noise_suppression = noise});
  canceller.tap_features([&](const Features& features, std::int64_t) {
    const auto add = [weight = 1.0F / ++frames](auto& means, const auto& values) {
      for (std::size_t i = 0; i < means.size(); ++i) {
        means[i] += weight * (values[i] - means[i]);
      }
    };
    add(sums.inputs, features.inputs);
    for (std::size_t cue = 0; cue < kCellCues; ++cue) {
      add(sums.cues[cue], features.cues[cue]);
    }
  });
  const std::size_t length = canceller.block_length();
  for (std::size_t n = 0; n + length <= kLength; n += length) {
    canceller.write_reference(canceller.position(), std::span(far).subspan(n, length));
    const auto block = std::span(microphone).subspan(n, length);
    canceller.process(block, block);
  }
  return sums;
}

}  // namespace mpfkf
