#include "suppress/suppressor.h"

#include <algorithm>
#include <cmath>

#include "dsp/loops.h"
#include "dsp/smoothing.h"
#include "dsp/windowed_spectra.h"

namespace mpfkf {
namespace {

// The residual echo is taken this many times louder than its estimate: while the far end has the
// floor, in a pause of the near end's talk, and while both talk.
constexpr float kMarginAlone = 100.0F;
constexpr float kMarginPause = 3.0F;
constexpr float kMarginTalking = 1.2F;
// The factor on those margins where the filter is known to leave echo, second after second.
constexpr float kMarginLeaky = 5.0F;
// The factors of the other two levels on those margins.
constexpr float kLowStrength = 0.2F;
constexpr float kHighStrength = 5.0F;
// Of a frame that is all echo, at least this part is taken as such, whatever the estimate says.
constexpr float kAllEchoShare = 0.3F;
// The voice's power is estimated as Ephraim and Malah's decision-directed rule does it, from the
// output over this time, which keeps single bins from twinkling.
constexpr double kVoiceMemoryS = 0.11;
// While the near end talks, a gain takes this long to fall. A faster one makes the voice rough.
constexpr double kGainFallS = 0.028;
// Comfort noise is read from a table, at one of this many random places.
constexpr std::size_t kWhiteSpare = 1024;

float strength_of(Suppression level) {
  return level == Suppression::kLow    ? kLowStrength
         : level == Suppression::kHigh ? kHighStrength
                                       : 1.0F;
}

// From one positive value to another, in even steps of their logarithm.
float between(float from, float to, float progress) {
  return progress <= 0.0F ? from : progress >= 1.0F ? to : from * std::pow(to / from, progress);
}

}  // namespace

Suppressor::Suppressor(double block_s, std::size_t block_length, unsigned seed, Simd simd)
    : simd_(simd),
      voice_memory_(1.0F - smoothing(block_s, kVoiceMemoryS)),
      gain_memory_(1.0F - smoothing(block_s, kGainFallS)),
      fft_(block_length, simd),
      window_(sine_window(2 * block_length)),
      noise_(block_s, padded_bins(block_length), simd),
      residual_(block_s, block_length, simd),
      near_end_(block_s, block_length, simd),
      power_(padded_bins(block_length)),
      voice_(power_.size()),
      gain_(power_.size()),
      removed_(1, block_length),
      overlap_(block_length),
      white_(power_.size() + kWhiteSpare),
      random_(seed + 1) {
  std::normal_distribution<float> gaussian;
  std::ranges::generate(white_, [&] { return gaussian(random_); });
}

void Suppressor::suppress(const EchoCues& cues, Suppression level, std::span<float> older) {
  measure(cues.error);
  residual_.estimate(cues);
  noise_.update(power_, residual_.power(), 1);
  near_end_.update(cues, power_, residual_.power(), noise_.power());
  choose_gains(level, cues.unsettled);
  if (!cues.unsettled) {
    residual_.learn(power_, noise_.power(), near_end_);
  }
  synthesise(cues.error, older);
}

bool Suppressor::pass(std::span<float> older) {
  if (!overlapping_) {
    return false;
  }
  for (std::size_t n = 0; n < older.size(); ++n) {
    older[n] -= overlap_[n];
  }
  std::ranges::fill(overlap_, 0.0F);
  residual_.rest();
  near_end_.rest();
  overlapping_ = false;
  return true;
}

void Suppressor::listen(ConstSpectrum error, std::size_t blocks) {
  measure(error);
  noise_.update(power_, residual_.power(), blocks);
}

void Suppressor::measure(ConstSpectrum error) {
  for_each_index(simd_, power_.size(),
                 [=, power = power_.data()](std::size_t k) { power[k] = norm(error[k]); });
}

// A Wiener gain, with voice and background on one side and the echo, with a margin, on the other.
void Suppressor::choose_gains(Suppression level, bool unsettled) {
  const float quiet = between(kMarginAlone, kMarginPause, near_end_.conversation());
  const float margin = strength_of(level) * between(quiet, kMarginTalking, near_end_.presence()) *
                       between(1.0F, kMarginLeaky, near_end_.lasting_echo());
  const float least_share =
      unsettled ? 1.0F : kAllEchoShare * near_end_.all_echo() * near_end_.all_echo();
  const float memory = voice_memory_;
  const float held = gain_memory_ * near_end_.presence();
  const float* power = power_.data();
  const float* residual = residual_.power().data();
  const float* noise = noise_.power().data();
  float* voice = voice_.data();
  float* gain = gain_.data();
  for_each_index(simd_, gain_.size(), [=](std::size_t k) {
    const float echo = margin * larger(residual[k], least_share * power[k]);
    const float wanted =
        memory * voice[k] + (1.0F - memory) * larger(power[k] - echo, 0.0F) + noise[k];
    const float wiener = (wanted + kTinyPower) / (wanted + echo + kTinyPower);
    voice[k] = wiener * wiener * power[k];
    gain[k] = wiener + held * larger(gain[k] - wiener, 0.0F);
  });
}

void Suppressor::synthesise(ConstSpectrum error, std::span<float> older) {
  const ConstSpectrum white{&white_[random_() % kWhiteSpare], &white_[random_() % kWhiteSpare]};
  const Spectrum removed = removed_[0];
  const float* gain = gain_.data();
  const float* power = power_.data();
  const float* noise = noise_.power().data();
  const float trust = noise_.trust();
  for_each_index(simd_, gain_.size(), [=](std::size_t k) {
    const float lacking = (1.0F - gain[k] * gain[k]) * smaller(trust * noise[k], power[k]);
    removed.set(k, (1.0F - gain[k]) * error[k] - std::sqrt(larger(lacking, 0.0F)) * white[k]);
  });
  const std::size_t length = older.size();
  removed.im[0] = removed.im[length] = 0.0F;
  fft_.inverse(removed);
  for_each_index(simd_, length,
                 [=, time = fft_.time().data(), window = window_.data(),
                  overlap = overlap_.data()](std::size_t n) {
                   older[n] -= overlap[n] + window[n] * time[n];
                   overlap[n] = window[length + n] * time[length + n];
                 });
  overlapping_ = true;
}

}  // namespace mpfkf
