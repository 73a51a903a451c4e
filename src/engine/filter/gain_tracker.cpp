#include "filter/gain_tracker.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// A voiced sound holds only a few independent values in a block.
constexpr double kFreedomPerS = 1500.0;
// A deviation of the gain lasts about as long as a limiter's release.
constexpr double kPersistenceS = 0.04;
// Its usual size is learnt over a sentence.
constexpr double kLearningS = 2.0;
// A reading more exact than this counts no more in that.
constexpr float kExactVariance = 0.02F;
// A gain that scatters more than this is a changed path, which is for the taps to follow.
constexpr float kLargestSpread = 0.25F;
// No limiter changes the gain by more than this within a syllable.
constexpr float kLargestFactor = 3.0F;

}  // namespace

GainTracker::GainTracker(double block_s)
    : freedom_(static_cast<float>(kFreedomPerS * block_s)),
      persistence_(1.0F - smoothing(block_s, kPersistenceS)),
      learning_(smoothing(block_s, kLearningS)) {}

float GainTracker::update(float microphone, float cross, float echo) {
  const float factor = cross / (echo + kTinyPower);
  const float deviation = std::clamp(factor, 0.0F, kLargestFactor) - 1.0F;
  const float noise =
      (std::max(0.0F, microphone - factor * cross) + kTinyPower) / (freedom_ * echo + kTinyPower);

  // The near end's voice disturbs readings two blocks apart independently, so their product is
  // left with the variance of the factor itself.
  const Reading reading{deviation, kExactVariance / (kExactVariance + noise)};
  const Reading earlier = std::exchange(before_last_, std::exchange(last_, reading));
  const float weight = reading.weight * earlier.weight;
  smooth(products_, weight * reading.deviation * earlier.deviation, learning_);
  smooth(weights_, weight, learning_);
  const float spread = this->spread();

  deviation_ *= persistence_;
  variance_ = spread + persistence_ * persistence_ * (variance_ - spread);
  const float gain = variance_ / (variance_ + noise + kTinyPower);
  deviation_ += gain * (deviation - deviation_);
  variance_ *= 1.0F - gain;
  return 1.0F + deviation_;
}

float GainTracker::spread() const {
  return std::clamp(products_ / (weights_ + learning_), 0.0F, kLargestSpread);
}

}  // namespace mpfkf
