#include "monitor/echo_likelihood.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// Nothing counts that lies this far below the frame's mean, its peak, or the microphone in its bin.
constexpr float kRange = 1e-3F;
constexpr float kRangeFromPeak = 1e-4F;
constexpr float kDepth = 3e-3F;
// A tone fills few bins, so the frame's energy counts as this many more.
constexpr float kBroadbandBins = 6.0F;
constexpr double kNowS = 0.05;
constexpr double kLatelyS = 0.7;
// In bits a frame. A filter that removes 20 dB explains about 500, and 150 in double talk. One that
// chases a near-end vowel at the far end's pitch stays below these.
constexpr float kGoodBits = 40.0F;
constexpr float kProofBits = 15.0F;
constexpr float kMostProofBits = 120.0F;
// A filter that is too short may remove energy and yet fill bins that were quiet. That is a proof
// too.
constexpr float kProofDb = 2.0F;
constexpr float kMostSavedDb = 5.0F;
// What another gain wins by chance in a frame, with a multiple of what it usually wins on this
// device, and what it must win beyond that. A step of less than 2 dB is left to the taps.
constexpr float kChanceBits = 12.0F;
constexpr float kOfUsualWin = 3.0F;
constexpr float kLeastStep = 0.25F;
constexpr float kNewGainBits = 120.0F;
// A limiter or a gate lowers the gain for a frame or two, so a fall wins no more than this in each.
constexpr float kMostFallBits = 35.0F;
// A new gain takes as long to settle as the room rings, and is followed for that time.
constexpr float kFollowingS = 0.3F;
// No echo is followed below this factor. An estimate has failed when, over frames that it made this
// much louder, it has cost this many bits, and no more than this part of it is of use.
constexpr float kLeastGain = 0.003F;
constexpr float kLouder = 1.15F;
constexpr float kOfLittleUse = 0.6F;
constexpr float kFailureBits = 120.0F;
// An estimate this far below its usual level, the peak over this time, is the far end of the room's
// tail, and says nothing of the taps that matter.
constexpr float kTellingRatio = 0.003F;
constexpr double kLevelS = 3.0;
// A room that is put back is on probation for this much sound and this many bins. If it is the
// right one, this share of its estimate's strong bins ends this far down even in double talk, or a
// part of the usual share.
constexpr float kProbationS = 0.09F;
constexpr float kFewBins = 300.0F;
constexpr float kDeepRatio = 0.03F;
constexpr float kLeastDeepShare = 0.15F;
constexpr float kOfUsualShare = 0.4F;
constexpr float kForgetDbPerS = 2.0F;
constexpr float kQuickForgetDbPerS = 12.0F;
// The weight of one frame in the error's power, which must follow a near-end word at once.
constexpr float kErrorSmoothing = 0.6F;

}  // namespace

EchoLikelihood::EchoLikelihood(const Grid& grid, Simd simd)
    : bins_(grid.hop),
      simd_(simd),
      hop_s_(static_cast<float>(grid.hop_s)),
      fast_(smoothing(grid.hop_s, kNowS)),
      slow_(smoothing(grid.hop_s, kLatelyS)),
      level_decay_(1.0F - smoothing(grid.hop_s, kLevelS)),
      error_(bins_) {}

void EchoLikelihood::update(ConstSpectrum microphone, ConstSpectrum echo, Evidence& evidence) {
  const auto [heard, expected, left] = sums_over(simd_, bins_, [=](std::size_t k) {
    return std::array{norm(microphone[k]), norm(echo[k]), norm(microphone[k] - echo[k])};
  });
  const float peak = max_over(simd_, bins_, [=](std::size_t k) { return norm(microphone[k]); });
  const float floor = std::max(kRange * heard / static_cast<float>(bins_), kRangeFromPeak * peak);
  const Frame frame{microphone, echo, floor + kTinyPower, left > kLouder * heard};
  const float unexplained = cost(frame, 0.0F);
  const float cost_as_is = cost(frame, 1.0F);
  explained_ =
      unexplained - cost_as_is +
      kBroadbandBins * fast_log2((heard + kTinyPower) / (left + kDepth * heard + kTinyPower));
  smooth(now_, explained_, fast_);
  smooth(lately_, std::clamp(explained_, -kMostProofBits, kMostProofBits), slow_);
  lately_ = std::max(lately_, 0.0F);

  smooth(saved_db_, std::clamp(ratio_db(heard, left), -kMostSavedDb, kMostSavedDb), slow_);
  smooth(microphone_power_, heard, fast_);
  smooth(error_power_, left, fast_);
  smooth(echo_power_, expected, fast_);
  const float erle_db = std::max(0.0F, ratio_db(microphone_power_, error_power_));
  best_erle_db_ = std::max(best_erle_db_ - kForgetDbPerS * hop_s_, erle_db);
  recent_erle_db_ = std::max(recent_erle_db_ - kQuickForgetDbPerS * hop_s_, erle_db);

  level_ = std::max(level_decay_ * level_, std::min(expected, heard));
  if (expected > kTellingRatio * level_) {
    judge_level(frame, unexplained, cost_as_is, evidence);
    if (!evidence.gain) {
      judge_depth(frame, expected, evidence);
    }
  }
  measure_timing(frame, evidence.timing);
}

float EchoLikelihood::cost(const Frame& frame, float gain) const {
  return sum_over(simd_, bins_, [=](std::size_t k) {
    return fast_log2(norm(frame.y[k] - gain * frame.d[k]) + kDepth * norm(frame.y[k]) +
                     frame.floor);
  });
}

// Iteratively reweighted least squares. The first weights favour no gain.
float EchoLikelihood::best_gain(const Frame& frame) const {
  float gain = 0.0F;
  for (const float depth : {1.0F, 0.1F, 0.02F}) {
    const float first = gain == 0.0F ? 1.0F : 0.0F;
    const auto [cross, power] = sums_over(simd_, bins_, [=](std::size_t k) {
      const float weight = 1.0F / (norm(frame.y[k] - gain * frame.d[k]) + depth * norm(frame.y[k]) +
                                   frame.floor + first * norm(frame.d[k]));
      return std::array{weight * (frame.y[k] * conj(frame.d[k])).re, weight * norm(frame.d[k])};
    });
    gain = cross / (power + kTinyPower);
  }
  return gain;
}

void EchoLikelihood::judge_level(const Frame& frame, float unexplained, float cost_as_is,
                                 Evidence& evidence) {
  const float gain = best_gain(frame);
  const float cost_at_best = cost(frame, gain);
  const bool fits = gain > kLeastGain && unexplained - cost_at_best > kGoodBits;
  const float win = fits ? cost_as_is - cost_at_best : 0.0F;
  const float chance = kChanceBits + kOfUsualWin * usual_win_;
  smooth(usual_win_, std::clamp(win, 0.0F, chance), slow_);
  const float won = std::abs(std::log(std::max(gain, kLeastGain))) > kLeastStep
                        ? std::min(win - chance, gain < 1.0F ? kMostFallBits : win)
                        : -chance;
  const bool same_way = (gain > 1.0F) == (last_gain_ > 1.0F);
  against_level_ = std::max(0.0F, (same_way ? against_level_ : 0.0F) + won);
  last_gain_ = gain;
  following_s_ = std::max(0.0F, following_s_ - hop_s_);
  if (against_level_ > kNewGainBits || (following_s_ > 0.0F && win > chance)) {
    evidence.gain = evidence.gain.value_or(1.0F) * gain;
    following_s_ = following_s_ > 0.0F ? following_s_ : kFollowingS;
    against_level_ = 0.0F;
  }

  against_path_ =
      fits || !frame.louder ? 0.0F : std::max(0.0F, against_path_ + cost_as_is - unexplained);
  const float of_use =
      0.5F * (microphone_power_ + echo_power_ - error_power_) / (echo_power_ + kTinyPower);
  if (against_path_ > kFailureBits && of_use < kOfLittleUse) {
    evidence.failure = std::max(of_use, 0.0F);
    against_path_ = 0.0F;
  }
}

// Another room may match the known one by its direct path alone. Its estimate then explains a
// little of every bin, where the right one under a voice explains nearly all of some.
void EchoLikelihood::judge_depth(const Frame& frame, float expected, Evidence& evidence) {
  const float least = 0.1F * expected / static_cast<float>(bins_);
  const auto [strong_bins, deep_bins] = sums_over(simd_, bins_, [=](std::size_t k) {
    const float power = norm(frame.d[k]);
    const float strong = power > larger(least, 0.25F * norm(frame.y[k])) ? 1.0F : 0.0F;
    return std::array{strong, norm(frame.y[k] - frame.d[k]) < kDeepRatio * power ? strong : 0.0F};
  });
  depth_ = deep_bins / (strong_bins + 1.0F);
  strong_bins_ += strong_bins;
  deep_bins_ += deep_bins;
  const bool on_probation = probation_s_ > 0.0F;
  probation_s_ -=
      on_probation && (strong_bins_ > kFewBins || probation_s_ > hop_s_) ? hop_s_ : 0.0F;
  if (probation_s_ > 0.0F) {
    return;
  }
  const float share = deep_bins_ / (strong_bins_ + kTinyPower);
  deep_bins_ = strong_bins_ = 0.0F;
  if (on_probation && share < std::min(kLeastDeepShare,
                                       usual_depth_ > 0.0F ? kOfUsualShare * usual_depth_ : 1.0F)) {
    evidence.failure = 1.0F;
  } else if (now_ > kGoodBits) {
    smooth(usual_depth_, share, slow_);
  }
}

// An echo that comes t seconds after its estimate D leaves the error -j w t D.
void EchoLikelihood::measure_timing(const Frame& frame, Timing& timing) {
  const float bin_width = std::numbers::pi_v<float> / hop_s_;  // In radians a second.
  float* error = error_.data();
  const auto [score, information] = sums_over(simd_, bins_, [=](std::size_t k) {
    const Complex y = frame.y[k];
    const Complex d = frame.d[k];
    error[k] += kErrorSmoothing * (norm(y - d) - error[k]);
    const float frequency = bin_width * static_cast<float>(static_cast<int>(k));
    const float weight = frequency / (error[k] + kRange * norm(d) + kTinyPower);
    return std::array{weight * (y * conj(d)).im, weight * norm(d) * frequency};
  });
  timing.score -= score;
  timing.information += information;
}

void EchoLikelihood::restart() {
  now_ = against_level_ = against_path_ = 0.0F;
  following_s_ = kFollowingS;
  probation_s_ = kProbationS;
  deep_bins_ = strong_bins_ = 0.0F;
}

void EchoLikelihood::reset() {
  restart();
  probation_s_ = following_s_ = saved_db_ = lately_ = microphone_power_ = error_power_ =
      echo_power_ = best_erle_db_ = recent_erle_db_ = 0.0F;
}

bool EchoLikelihood::good() const {
  return (now_ > kGoodBits || (saved_db_ > kProofDb && lately_ < kProofBits)) && !failing();
}

bool EchoLikelihood::proven() const {
  return lately_ > kProofBits || saved_db_ > kProofDb;
}

}  // namespace mpfkf
