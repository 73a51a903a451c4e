#include "suppress/residual_echo.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// What the estimate leaks or the loudspeaker distorts dies away with the room.
constexpr double kReleaseS = 0.03;
// Distortion grows with the level, relative to the loudest over this time.
constexpr double kLoudestMemoryS = 10.0;
// The time in which a weight moves by a factor of e.
constexpr double kWeightS = 0.25;
// One frame counts as at most this many times its prediction.
constexpr float kLargestSurprise = 4.0F;
// While the near end seems to talk the weights still move this much as fast, since echo that is
// underrated seems to be the near end too.
constexpr float kCreep = 0.03F;
// In the pauses of a conversation they move this much as fast.
constexpr float kUncertainRate = 0.3F;
// With only echo there, they fall this much as fast as they rise, and so ride on its peaks.
constexpr float kFall = 0.4F;
// They rise and fall this much as fast on a frame that is nothing like the reference: it may be a
// voice that has been there from the start.
constexpr float kUnlikeRise = 0.1F;
constexpr float kUnlikeFall = 2.0F;
// The part of the estimate's mean power that a clipped frame spreads over every bin.
constexpr float kClipping = 0.05F;

// Where each cause's weight starts, and its bounds. A weight at zero could never grow.
constexpr float kFirstUncertainty = 0.03F;
constexpr float kLeastUncertainty = 0.01F;
constexpr float kMostUncertainty = 1.0F;
constexpr float kFirstLate = 0.5F;
constexpr float kLeastLate = 0.05F;
constexpr float kMostLate = 4.0F;
constexpr float kFirstLeak = 0.01F;
constexpr float kLeastLeak = 1e-4F;
constexpr float kFirstDistortion = 0.003F;
constexpr float kLeastDistortion = 1e-6F;
// A gain that varies is the mark of a nonlinear device. These parts of its variance add to the
// lower bounds, since it can be measured in double talk too.
constexpr float kUnsteadyLeak = 0.3F;
constexpr float kUnsteadyDistortion = 0.3F;

}  // namespace

ResidualEcho::ResidualEcho(double block_s, std::size_t block_length, Simd simd)
    : simd_(simd),
      release_(1.0F - smoothing(block_s, kReleaseS)),
      loudest_decay_(1.0F - smoothing(block_s, kLoudestMemoryS)),
      learning_(std::min(0.25F, smoothing(block_s, kWeightS))),
      causes_(kCauses, padded_bins(block_length)),
      weights_(kCauses, causes_.length()),
      power_(causes_.length()),
      step_(causes_.length()) {
  reset();
}

void ResidualEcho::estimate(const EchoCues& cues) {
  const std::size_t bins = power_.size();
  const float release = release_;
  const auto uncertainty = causes_[kUncertainty];
  const auto late = causes_[kLateEcho];
  const auto leak = causes_[kLeak];
  const float total = sum_over(simd_, bins, [=](std::size_t k) {
    uncertainty[k] = 0.5F * (uncertainty[k] + cues.uncertainty[k]);
    late[k] = cues.late_echo[k];
    return leak[k] = larger(release * leak[k], norm(cues.echo[k]));
  });
  const float loudness = total / static_cast<float>(bins);
  loudest_ = std::max(loudest_decay_ * loudest_, loudness);
  std::ranges::fill(causes_[kDistortion], loudness * loudness / (loudest_ + kTinyPower));
  clipping_ = cues.clipped ? kClipping * loudness : 0.5F * clipping_;
  unsteadiness_ = cues.unsteadiness;

  std::ranges::fill(power_, clipping_);
  for (std::size_t cause = 0; cause < kCauses; ++cause) {
    for_each_index(simd_, bins,
                   [power = power_.data(), weight = weights_[cause],
                    value = causes_[cause]](std::size_t k) { power[k] += weight[k] * value[k]; });
  }
}

void ResidualEcho::learn(std::span<const float> power, std::span<const float> noise,
                         const NearEndDetector& near_end) {
  const float echo_alone = 1.0F - near_end.presence();
  // How little a weak voice is to be feared.
  const float certainty = std::max(near_end.all_echo(), 1.0F - near_end.conversation());
  const float rate = learning_ * std::max(kCreep, echo_alone * std::max(kUncertainRate, certainty));
  const float fall =
      std::lerp(1.0F, kFall, certainty) * std::lerp(kUnlikeFall, 1.0F, near_end.some_echo());
  const float rise = std::lerp(kUnlikeRise, 1.0F, near_end.some_echo());
  const float largest = kLargestSurprise;
  float* step = step_.data();
  for_each_index(simd_, step_.size(), [=, residual = power_.data()](std::size_t k) {
    const float inverse = 1.0F / (residual[k] + noise[k] + kTinyPower);
    const float surprise = smaller(power[k] * inverse, largest) - 1.0F;
    step[k] = rate * (surprise > 0.0F ? rise : fall) * surprise * inverse;
  });
  const std::array<float, kCauses> least{kLeastUncertainty, kLeastLate,
                                         kLeastLeak + kUnsteadyLeak * unsteadiness_,
                                         kLeastDistortion + kUnsteadyDistortion * unsteadiness_};
  const std::array<float, kCauses> most{kMostUncertainty, kMostLate, 1.0F, 1.0F};
  for (std::size_t cause = 0; cause < kCauses; ++cause) {
    for_each_index(simd_, step_.size(),
                   [=, weight = weights_[cause], value = causes_[cause], low = least[cause],
                    high = most[cause]](std::size_t k) {
                     const float next = weight[k] * (1.0F + step[k] * weight[k] * value[k]);
                     weight[k] = smaller(high, larger(low, next));
                   });
  }
}

void ResidualEcho::rest() {
  causes_.fill(0.0F);
  std::ranges::fill(power_, 0.0F);
  clipping_ = 0.0F;
}

void ResidualEcho::reset() {
  const std::array<float, kCauses> first{kFirstUncertainty, kFirstLate, kFirstLeak,
                                         kFirstDistortion};
  for (std::size_t cause = 0; cause < kCauses; ++cause) {
    std::ranges::fill(weights_[cause], first[cause]);
  }
}

}  // namespace mpfkf
