#include "delay/copy_detector.h"

#include <algorithm>
#include <cmath>

#include "dsp/loops.h"
#include "dsp/samples.h"

namespace mpfkf {
namespace {

// Two captures of one source start up to a sound server's period apart.
constexpr double kLongestS = 0.03;
// The correlation's peak is right to within this.
constexpr double kHintErrorS = 0.0001;
// A copy differs by no more than its rounding to 16 bits, and by this much less than itself.
constexpr float kInformativeRatio = 100.0F;

}  // namespace

CopyDetector::CopyDetector(int sample_rate_hz, std::size_t block_length)
    : longest_(kLongestS * sample_rate_hz),
      hint_error_(std::lround(kHintErrorS * sample_rate_hz)),
      reference_(block_length) {}

bool CopyDetector::is_copy(const ReferenceHistory& history, std::int64_t position,
                           std::span<const float> microphone, std::optional<double> hint) {
  const float rounding = kSilentPower * static_cast<float>(microphone.size());
  // Two silences can rest on the same value, so only what changes is evidence.
  const float heard = energy_about(microphone, mean(microphone));
  const float tolerance = std::min(rounding, heard / kInformativeRatio);
  if (equal_at(history, position - delay_, microphone, tolerance)) {
    return true;
  }
  if (hint && std::abs(*hint) <= longest_) {
    for (std::int64_t delay = std::llround(*hint) - hint_error_;
         delay <= std::llround(*hint) + hint_error_; ++delay) {
      if (equal_at(history, position - delay, microphone, tolerance)) {
        delay_ = delay;
        return true;
      }
    }
  }
  return false;
}

bool CopyDetector::equal_at(const ReferenceHistory& history, std::int64_t position,
                            std::span<const float> microphone, float tolerance) {
  if (history.silent_from(position)) {
    return false;
  }
  for (std::size_t channel = 0; channel < history.channels(); ++channel) {
    history.read(channel, position, reference_);
    if (sum_over(microphone.size(), [=, reference = reference_.data()](std::size_t n) {
          return (microphone[n] - reference[n]) * (microphone[n] - reference[n]);
        }) < tolerance) {
      return true;
    }
  }
  return false;
}

}  // namespace mpfkf
