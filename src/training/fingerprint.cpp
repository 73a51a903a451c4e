#include "training/fingerprint.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <random>
#include <utility>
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

using Signal = std::vector<float>;

// Beeps of changing pitch and length.
Signal melody(double detuned_hz) {
  std::minstd_rand random;
  Signal samples(kLength);
  for (std::size_t begin = 0, end = 0; (end = begin + 1500 + random() % 2500) < kLength;
       begin = end + 1000) {
    const double hertz = 1500.0 + 1000.0 * uniform(random) + detuned_hz;
    for (std::size_t n = begin; n < end; ++n) {
      samples[n] = static_cast<float>(
          0.1 * std::sin(2.0 * std::numbers::pi * hertz * static_cast<double>(n) / kRateHz));
    }
  }
  return samples;
}

// Adds what a room makes of `sound` between two seconds. `spacing` tells one room from another.
void add_echo(const Signal& sound, std::size_t spacing, std::size_t from_s, std::size_t to_s,
              Signal& heard) {
  for (std::size_t n = from_s * kRateHz; n < to_s * kRateHz; ++n) {
    for (std::size_t lag = 463 + spacing, count = 1; lag <= n && count < 30;
         lag += spacing * count++ % 211) {
      heard[n] += sound[n - lag] * (count % 3 == 0 ? -0.6F : 0.6F) / static_cast<float>(count);
    }
  }
}

struct Call {
  Signal far;
  Signal microphone;
  std::size_t from_s;  // Where the part begins that the call is about.
};

std::array<Call, std::tuple_size_v<Fingerprint>> fixed_calls() {
  std::minstd_rand random;
  // Much breath leaves no doubt of the delay, so that rounding cannot change a call's course.
  const Signal far = voice(120.0, 3.1, 0.6, random);
  const Signal near = voice(210.0, 2.3, 0.1, random);
  Signal hiss(kLength);
  std::ranges::generate(hiss, [&] { return 0.001F * uniform(random); });
  const auto talking_from = [&](std::size_t from_s) {
    Signal heard = hiss;
    for (std::size_t n = from_s * kRateHz; n < kLength; ++n) {
      heard[n] += near[n];
    }
    return heard;
  };

  Call double_talk{far, talking_from(3), 0};
  add_echo(far, 37, 0, 6, double_talk.microphone);
  Call unplugged{far, hiss, 3};
  add_echo(far, 37, 5, 6, unplugged.microphone);
  Call moved{far, hiss, 5};
  add_echo(far, 37, 0, 5, moved.microphone);
  add_echo(far, 101, 5, 6, moved.microphone);
  Call swapped{hiss, far, 0};
  add_echo(far, 37, 0, 6, swapped.far);
  // Its pitch is a little off, so no filter fits, as with a device that has a canceller of its own.
  Call scrambled{melody(0.0), hiss, 0};
  add_echo(melody(9.0), 37, 0, 6, scrambled.microphone);
  return {double_talk, unplugged, moved, swapped, scrambled};
}

MeanFeatures means_of(Call call, bool noise) {
  MeanFeatures means{};
  float frames = 0.0F;
  EchoCanceller canceller({}, {.noise_suppression = noise});
  canceller.tap_features([&](const Features& features, std::int64_t end) {
    if (std::cmp_less(end, call.from_s * kRateHz)) {
      return;
    }
    const auto add = [weight = 1.0F / ++frames](auto& mean, const auto& values) {
      for (std::size_t i = 0; i < mean.size(); ++i) {
        mean[i] += weight * (values[i] - mean[i]);
      }
    };
    add(means.inputs, features.inputs);
    for (std::size_t cue = 0; cue < kCellCues; ++cue) {
      add(means.cues[cue], features.cues[cue]);
    }
  });
  const std::size_t length = canceller.block_length();
  for (std::size_t n = 0; n + length <= kLength; n += length) {
    // The noise's network is trained without a far end.
    canceller.write_reference(canceller.position(),
                              std::span(call.far).subspan(n, noise ? 0 : length));
    const auto block = std::span(call.microphone).subspan(n, length);
    canceller.process(block, block);
  }
  return means;
}

}  // namespace

Fingerprint fingerprint_of(bool noise) {
  Fingerprint fingerprint{};
  std::ranges::transform(fixed_calls(), fingerprint.begin(),
                         [=](const Call& call) { return means_of(call, noise); });
  return fingerprint;
}

}  // namespace mpfkf
