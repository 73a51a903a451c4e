#include "suppress/suppressor.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "dsp/loops.h"
#include "dsp/shared_table.h"
#include "dsp/shift.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// The echo's network steps this many times less often while it only has a voice to listen for.
constexpr std::size_t kListeningSteps = 4;
// The suppressor leaves no block more than this many times as loud as it was.
constexpr float kLoudestSuppressed = 10.0F;
// Comfort noise is read from a table, at one of this many random places.
constexpr std::size_t kWhiteSpare = 1024;

constexpr Cells kUnity = [] {
  Cells ones{};
  ones.fill(1.0F);
  return ones;
}();

}  // namespace

struct Suppressor::WhiteNoise {
  explicit WhiteNoise(std::size_t bins) : values(padded(bins) + kWhiteSpare) {
    std::minstd_rand random;
    std::normal_distribution<float> gaussian;
    std::ranges::generate(values, [&] { return gaussian(random); });
  }

  Floats values;
};

Suppressor::Suppressor(int sample_rate_hz, std::size_t block_length, unsigned seed, double step_s)
    : block_length_(block_length),
      stft_(sample_rate_hz, block_length),
      hop_s_(static_cast<float>(stft_.hop()) / static_cast<float>(sample_rate_hz)),
      hops_a_step_(steps_in(step_s, hop_s_)),
      echo_(stft_, block_length),
      white_(shared_table<WhiteNoise>(stft_.bins())),
      random_(seed + 1),
      removal_(2 * block_length) {
  // Half of the bins, under a window whose mean square is a half. DC does not count.
  const std::size_t end = stft_.bins() - 1;
  for (std::size_t cell = 1; cell < kCells && first_bin_of(cell) < end; ++cell) {
    shares_[cell] = static_cast<float>(std::min(first_bin_of(cell + 1), end) - first_bin_of(cell)) /
                    static_cast<float>(end * end);
  }
}

void Suppressor::set_levels(Suppression echo, std::optional<NoiseSuppression> noise) {
  if (noise && !noise_level_) {
    noise_.restart();
  }
  echo_level_ = echo;
  noise_level_ = noise;
}

void Suppressor::begin_block() {
  if (removal_blocks_ > 0) {
    --removal_blocks_;
    shift_values(removal_, static_cast<std::ptrdiff_t>(block_length_));
  }
}

bool Suppressor::next_hop(EchoCues::Presence presence) {
  listening_ =
      presence == EchoCues::Presence::kOutOfReach || presence == EchoCues::Presence::kRuledOut;
  ++hops_;
  return hops_ % hops_a_step_ == 0 && (noise_level_ || echo_due());
}

bool Suppressor::echo_due() const {
  return !listening_ || echo_.engaged() || hops_ >= hops_a_step_ * kListeningSteps;
}

void Suppressor::step(const StftFrame& frame, std::size_t end, const EchoCues& cues) {
  Features features;
  const float step_s = hop_s_ * static_cast<float>(noise_level_ ? hops_a_step_ : hops_);
  if (echo_due()) {
    const float since_s = hop_s_ * static_cast<float>(std::exchange(hops_, 0));
    echo_.features().make(stft_, frame, cues, since_s, features);
    if (tap_ && !noise_level_) {
      return tap_(features, end);
    }
    echo_voice_ = echo_.step(features, cues, echo_level_);
  }
  engaged_ = echo_.engaged();
  gains_ = echo_gains();
  fill_ = engaged_ ? echo_.fill() : Cells{};
  voice_probability_ = echo_voice_;

  Cells left;
  for_each_index(kCells, [&, power = frame.error.power.data()](std::size_t k) {
    left[k] = gains_[k] * gains_[k] * power[k] + fill_[k] * fill_[k];
  });
  // A headset's microphone hears no loudspeaker.
  if (echo_level_ != Suppression::kOff && cues.presence != EchoCues::Presence::kOutOfReach &&
      cues.presence != EchoCues::Presence::kUnlikely) {
    if (cues.round_trip_s) {
      attenuate(loop_.update(left, *cues.round_trip_s, step_s));
    }
    howl_.update(left, step_s, cues.loop_suspected);
    if (howl_.engaged()) {
      attenuate(howl_.gains());
    }
  }
  if (noise_level_ && !frame.error.silent) {
    if (tap_) {
      noise_.features().make(left, step_s, features);
      return tap_(features, end);
    }
    // Only the echo's network can tell a voice from an echo, and each mistakes other noises for
    // one.
    voice_probability_ = std::min(noise_.step(left, step_s, *noise_level_, features), echo_voice_);
    attenuate(noise_.gains());
  }
  voice_.update(voice_probability_, step_s);
}

const Cells& Suppressor::echo_gains() const {
  return echo_.engaged() ? echo_.gains() : kUnity;
}

void Suppressor::attenuate(const Cells& gains) {
  for_each_index(kCells, [&gains, gain = gains_.data(), fill = fill_.data()](std::size_t k) {
    gain[k] *= gains[k];
    fill[k] *= gains[k];
  });
  engaged_ = true;
}

float Suppressor::background_power() const {
  return dot(echo_.features().background().power(), shares_);
}

void Suppressor::remove(ConstSpectrum error, std::size_t end) {
  const float* noise = white_->values.data();
  const ConstSpectrum white{noise + random_() % kWhiteSpare, noise + random_() % kWhiteSpare};
  with_spectra(stft_.bins() - 1, [&](Spectrum removed) {
    stft_.with_bins(gains_, [&](const float* gain) {
      stft_.with_bins(fill_, [&](const float* fill) {
        for_each_index(padded(stft_.bins()), [=](std::size_t k) {
          removed.set(k, (1.0F - gain[k]) * error[k] - fill[k] * white[k]);
        });
      });
    });
    removed.im[0] = removed.im[stft_.bins() - 1] = 0.0F;
    stft_.synthesise(removed, std::span(removal_).subspan(block_length_ + end - 2 * stft_.hop()));
  });
  removal_blocks_ = 2;
}

void Suppressor::subtract(Block& block, const Block& newest) const {
  if (removal_blocks_ == 0) {
    return;
  }
  const float* removal = removal_.data();
  const std::span<float> samples = block.cleaned;
  const float before = std::max(energy(samples), energy(block.microphone.samples));
  const float left = sum_over(samples.size(), [=](std::size_t n) {
    samples[n] -= removal[n];
    return samples[n] * samples[n];
  });
  // A frame spreads what is done to a loud block into a quiet one beside it, and comfort noise
  // into the start of a mute.
  if (left > before &&
      (left > kLoudestSuppressed * before || energy(newest.microphone.samples) == 0.0F)) {
    multiply(samples, std::sqrt(before / left));
  }
  block.touched = true;
}

void Suppressor::drop_removal() {
  std::ranges::fill(removal_, 0.0F);
  removal_blocks_ = 0;
}

}  // namespace mpfkf
