#include "suppress/suppressor.h"

#include <algorithm>
#include <cmath>

#include "dsp/loops.h"
#include "dsp/smoothing.h"
#include "dsp/windowed_spectra.h"

namespace mpfkf {
namespace {

constexpr double kVoiceFromHz = 120.0;
constexpr double kVoiceToHz = 4000.0;
constexpr float kNoiseBias = 2.0F;
constexpr float kBinThreshold = 4.0F;
constexpr float kTotalThreshold = 0.5F;
constexpr float kEnergyEvidence = 0.15F;
constexpr float kEnergyThreshold = 1.0F;
constexpr float kErraticBonus = 0.6F;
constexpr float kErraticFrom = 0.3F;
constexpr float kErraticSpan = 0.12F;
constexpr float kLikeFrom = 0.5F;
constexpr float kLikeSpan = 0.25F;
constexpr float kLikeShare = 0.3F;
constexpr float kIdleFactor = 3.0F;
constexpr float kTalkHoldS = 1.5F;
constexpr float kTalkOnsetS = 0.1F;
constexpr float kMarginPause = 3.0F;
constexpr float kSquare = 1.0F;
constexpr float kTotalPower = 1.0F;
constexpr float kPresenceFrom = 0.1F;
constexpr float kPresenceTo = 0.3F;
constexpr float kEvidenceS = 0.016F;
constexpr float kHangoverS = 0.2F;
constexpr float kMarginAlone = 100.0F;
constexpr float kMarginTalking = 1.0F;
constexpr float kVoiceMemory = 0.7F;
constexpr float kComfort = 1.0F;
constexpr std::size_t kWhiteSpare = 1024;

}  // namespace

Suppressor::Suppressor(int sample_rate_hz, std::size_t block_length, unsigned seed, Simd simd)
    : simd_(simd),
      block_s_(static_cast<float>(block_length) / static_cast<float>(sample_rate_hz)),
      first_voice_bin_(steps_in(kVoiceFromHz, 0.5 / block_s_)),
      voice_bins_(std::min(block_length - first_voice_bin_,
                           steps_in(kVoiceToHz - kVoiceFromHz, 0.5 / block_s_))),
      fft_(block_length, simd),
      window_(sine_window(2 * block_length)),
      noise_(block_s_, padded_bins(block_length), simd),
      residual_(block_s_, block_length, simd),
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
  const float all_echo = cues.unsettled ? 1.0F : std::clamp((cues.likeness + kErraticBonus * std::clamp((cues.lasting_likeness - kErraticFrom) / kErraticSpan, 0.0F, 1.0F) - kLikeFrom) / kLikeSpan, 0.0F, 1.0F);
  presence_ = (1.0F - all_echo) * near_end_presence();
  //DBG dbg[3]=presence_;dbg[4]=evidence_;dbg[7]=cues.unsettled;
  choose_gains(level, cues.unsettled ? 1.0F : kLikeShare * all_echo * all_echo);
  talk_ = std::min(1.0F, std::max(talk_ - block_s_ / kTalkHoldS, talk_ + (presence_ - 0.5F) * block_s_ / kTalkOnsetS));
  talk_ = std::max(talk_, 0.0F);
  //DBG dbg[4]=talk_;
  if (!cues.unsettled) {
 residual_.learn(power_, noise_.power(), 1.0F - presence_, std::max(all_echo, 1.0F - talk_));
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
  presence_ = evidence_ = 0.0F;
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

float Suppressor::near_end_presence() {
  const float* power = &power_[first_voice_bin_];
  const float* residual = &residual_.power()[first_voice_bin_];
  const float* noise = &noise_.power()[first_voice_bin_];
  const float bias = kNoiseBias;
  const float threshold = kBinThreshold * std::pow(kIdleFactor, 1.0F - talk_);
  const float fraction =
      sum_over(simd_, voice_bins_,
               [=](std::size_t k) {
                 const float ratio =
                     power[k] / (threshold * (residual[k] + bias * noise[k]) + kTinyPower);
                 const float squared = smaller(ratio, 100.0F) * smaller(ratio, 100.0F);
                 return squared / (1.0F + squared);
               }) /
      static_cast<float>(voice_bins_);
  const float total = sum_over(simd_, voice_bins_, [=](std::size_t k) { return power[k]; });
  const float expected = sum_over(simd_, voice_bins_, [=](std::size_t k) { return residual[k] + bias * noise[k]; });
  const float weight = std::pow(std::min(1.0F, total / (kTotalThreshold * threshold * expected + kTinyPower)), kTotalPower);
  follow(evidence_, weight * fraction + kEnergyEvidence * std::clamp(std::log(total / (kEnergyThreshold * threshold * expected + kTinyPower) + kTinyPower), 0.0F, 3.0F), std::min(1.0F, block_s_ / kEvidenceS));
  const float now =
      std::clamp((evidence_ - kPresenceFrom) / (kPresenceTo - kPresenceFrom), 0.0F, 1.0F);
  return std::max(now, presence_ - block_s_ / kHangoverS);
}

void Suppressor::choose_gains(Suppression level, float all) {
  const float strength = level == Suppression::kLow    ? 0.3F
                         : level == Suppression::kHigh ? 3.0F
                                                       : 1.0F;
  const float alone = kMarginAlone * std::pow(kMarginPause / kMarginAlone, talk_);
  const float margin = strength * alone * std::pow(kMarginTalking / alone, presence_);
 const float square = kSquare;
  const float memory = kVoiceMemory;
  const float* power = power_.data();
  const float* residual = residual_.power().data();
  const float* noise = noise_.power().data();
  float* voice = voice_.data();
  float* gain = gain_.data();
  for_each_index(simd_, gain_.size(), [=](std::size_t k) {
    const float echo = margin * larger(residual[k], all * power[k]);
    const float wanted =
        memory * voice[k] + (1.0F - memory) * larger(power[k] - echo, 0.0F) + noise[k];
    gain[k] = (wanted + kTinyPower) / (wanted + echo + kTinyPower);
    voice[k] = gain[k] * (1.0F + square * (gain[k] - 1.0F)) * power[k];
  });
}

void Suppressor::synthesise(ConstSpectrum error, std::span<float> older) {
  const ConstSpectrum white{&white_[random_() % kWhiteSpare], &white_[random_() % kWhiteSpare]};
  const Spectrum removed = removed_[0];
  const float* gain = gain_.data();
  const float* power = power_.data();
  const float* noise = noise_.power().data();
  const float comfort = kComfort;
  for_each_index(simd_, gain_.size(), [=](std::size_t k) {
    const float lacking = (1.0F - gain[k] * gain[k]) * smaller(comfort * noise[k], power[k]);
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
