#include "delay/speed_check.h"

#include <algorithm>

namespace mpfkf {
namespace {

// The two rates that people mistake for each other.
constexpr double kMixUp = 48000.0 / 44100.0;
// A warning needs more than the threshold of a search.
constexpr float kCertainty = 2.5F;

}  // namespace

SpeedCheck::SpeedCheck(const ReferenceAnalysis& reference)
    : correlators_{OnsetCorrelator(reference, kMixUp), OnsetCorrelator(reference, 1.0 / kMixUp)} {}

std::optional<double> SpeedCheck::update(const StftFrame& frame, float plain) {
  std::optional<double> speed;
  float best = kCertainty * std::max(1.0F, plain);
  for (OnsetCorrelator& onsets : correlators_) {
    onsets.push(frame.tick, frame.microphone.power, 0);
    const float score = std::ranges::max(onsets.scores()) / onsets.threshold(0);
    if (score > best) {
      best = score;
      speed = onsets.speed();
    }
  }
  return speed;
}

void SpeedCheck::forget() {
  std::ranges::for_each(correlators_, &OnsetCorrelator::forget);
}

}  // namespace mpfkf
