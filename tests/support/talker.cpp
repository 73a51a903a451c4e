// A source-filter voice: a sawtooth with the spectral tilt of speech, through parallel formants.

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "support/random.h"
#include "support/signals.h"

namespace mpfkf::test {
namespace {

using std::numbers::pi;

struct Formant {
  double lowest_hz;
  double highest_hz;
  double bandwidth_hz;
  double gain;  // Signs alternate so that neighbours do not cancel in the valley between them.
};

constexpr std::array<Formant, 4> kFormants{{
    {280, 800, 90, 1.0},
    {900, 2200, 120, -0.9},
    {2300, 3000, 170, 0.6},
    {3200, 3800, 250, -0.4},
}};
constexpr double kUnfilteredGain = 0.12;  // Carries the fundamental and the treble.
constexpr double kBreathGain = 0.03;
constexpr double kPitchJitter = 0.01;
constexpr std::size_t kRetuneFrames = 32;

/// A two-pole band-pass with a peak gain of 1.
class Resonator {
 public:
  void tune(double centre_hz, double bandwidth_hz, int rate_hz) {
    const double radius = std::exp(-pi * bandwidth_hz / rate_hz);
    a1_ = 2 * radius * std::cos(2 * pi * std::min(centre_hz / rate_hz, 0.45));
    a2_ = -radius * radius;
  }

  double filter(double input) {
    const double state = input + a1_ * last_ + a2_ * older_;
    const double output = 0.5 * (1 + a2_) * (state - older_);
    older_ = last_;
    last_ = state;
    return output;
  }

 private:
  double a1_ = 0.0;
  double a2_ = 0.0;
  double last_ = 0.0;
  double older_ = 0.0;
};

/// Rises over the first sixth of a sound and falls over the last third.
double envelope(double progress) {
  const double ramp = std::min({6 * progress, 3 * (1 - progress), 1.0});
  return ramp * ramp * (3 - 2 * ramp);
}

/// The step is rounded off over two frames, against aliasing.
double sawtooth(double phase, double increment) {
  const double after = std::max(0.0, 1 - phase / increment);
  const double before = std::max(0.0, 1 - (1 - phase) / increment);
  return 2 * phase - 1 + after * after - before * before;
}

class Voice {
 public:
  Voice(int rate_hz, unsigned seed)
      : rate_hz_(rate_hz),
        random_(Stream::kTalker, seed),
        pitch_hz_(random_.uniform(95, 230)),
        tract_scale_(random_.uniform(0.9, 1.15)) {}

  void say_phrase(Signal& speech) {
    const int syllables = static_cast<int>(random_.uniform(4, 11));
    for (int syllable = 0; syllable < syllables; ++syllable) {
      if (random_.chance(0.4)) {
        say_fricative(speech);
      }
      const double declination = 1.1 - 0.2 * syllable / syllables;
      say_vowel(speech, pitch_hz_ * declination);
      if (random_.chance(0.3)) {
        speech.resize(speech.size() + duration(0.02, 0.08));
      }
    }
    speech.resize(speech.size() + duration(0.15, 0.4));
  }

 private:
  struct Glide {
    double from;
    double to;
    double at(double progress) const { return from + (to - from) * progress; }
  };

  std::size_t duration(double shortest_s, double longest_s) {
    return frames(random_.uniform(shortest_s, longest_s), rate_hz_);
  }

  Glide glide(double low, double high) {
    const double from = random_.uniform(low, high);
    return {from, 0.5 * (from + random_.uniform(low, high))};
  }

  void say_fricative(Signal& speech) {
    Resonator hiss;
    hiss.tune(random_.uniform(2500, 7000), random_.uniform(1500, 3500), rate_hz_);
    const double gain = random_.uniform(0.04, 0.14) * std::sqrt(rate_hz_ / 16000.0);
    const std::size_t length = duration(0.04, 0.12);
    for (std::size_t n = 0; n < length; ++n) {
      speech.push_back(gain * envelope(1.0 * n / length) * hiss.filter(random_.uniform(-1, 1)));
    }
  }

  void say_vowel(Signal& speech, double pitch_hz) {
    const Glide pitch = glide(0.8 * pitch_hz, 1.25 * pitch_hz);
    std::array<Glide, kFormants.size()> centres{};
    for (std::size_t i = 0; i < kFormants.size(); ++i) {
      centres[i] = glide(kFormants[i].lowest_hz, kFormants[i].highest_hz);
    }
    std::array<Resonator, kFormants.size()> tract;
    const double gain = random_.uniform(0.35, 1.0);
    const std::size_t length = duration(0.1, 0.28);
    double phase = 0.5;
    double jitter = 1.0;
    for (std::size_t n = 0; n < length; ++n) {
      const double progress = 1.0 * n / length;
      for (std::size_t i = 0; n % kRetuneFrames == 0 && i < tract.size(); ++i) {
        tract[i].tune(tract_scale_ * centres[i].at(progress), kFormants[i].bandwidth_hz, rate_hz_);
      }
      const double increment = jitter * pitch.at(progress) / rate_hz_;
      phase += increment;
      if (phase >= 1) {
        phase -= 1;
        jitter = 1 + kPitchJitter * random_.gaussian();
      }
      const double source = sawtooth(phase, increment) + kBreathGain * random_.uniform(-1, 1);
      double sample = kUnfilteredGain * source;
      for (std::size_t i = 0; i < tract.size(); ++i) {
        sample += kFormants[i].gain * tract[i].filter(source);
      }
      speech.push_back(gain * envelope(progress) * sample);
    }
  }

  int rate_hz_;
  Random random_;
  double pitch_hz_;
  double tract_scale_;
};

}  // namespace

Signal talker(double seconds, int rate_hz, unsigned seed) {
  Voice voice(rate_hz, seed);
  Signal speech;
  while (speech.size() < frames(seconds, rate_hz)) {
    voice.say_phrase(speech);
  }
  speech.resize(frames(seconds, rate_hz));
  return at_level(speech, kSpeechLevelDb);
}

}  // namespace mpfkf::test
