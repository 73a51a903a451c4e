#include "input/reference_buffer.h"

#include <algorithm>
#include <cmath>

namespace mpfkf {
namespace {

// Beyond the range of delays, for a frame of the analysis and for the interpolation.
constexpr double kMarginS = 0.05;
// Less than this is the drift tracker's own wander, which the taps have followed.
constexpr double kRealDriftS = 0.001;

}  // namespace

ReferenceBuffer::ReferenceBuffer(int sample_rate_hz, std::size_t channels, std::size_t block_length,
                                 std::size_t partition_count)
    : rate_hz_(sample_rate_hz),
      // A second echo lies within the range too, so only the partitions that follow one count.
      reach_back_(std::llround((kLatestDelayS + kMarginS) * rate_hz_) +
                  static_cast<std::int64_t>(block_length * (partition_count + 1))),
      reach_ahead_(std::llround((kMarginS - kEarliestDelayS) * rate_hz_) +
                   static_cast<std::int64_t>(block_length)),
      history_(channels, static_cast<std::size_t>(reach_back_ + reach_ahead_)) {}

std::int64_t ReferenceBuffer::origin() const {
  return std::llround(centre_ + drifted_);
}

void ReferenceBuffer::write(std::int64_t position, std::span<const float> far) {
  const auto channels = static_cast<std::int64_t>(history_.channels());
  const std::int64_t begin = std::max(position, window_begin());
  const std::int64_t end = std::min(position + std::ssize(far) / channels, window_end());
  if (begin < end) {
    history_.write(begin, far.subspan((begin - position) * channels, (end - begin) * channels));
  }
}

void ReferenceBuffer::advance(std::size_t frames, double drift) {
  position_ += static_cast<std::int64_t>(frames);
  drifted_ += drift;
}

void ReferenceBuffer::include_delay(double delay_s) {
  const bool in_range = delay_s >= kEarliestDelayS && delay_s <= kLatestDelayS;
  centre_ = in_range ? 0.0 : std::round(delay_s * rate_hz_);
}

double ReferenceBuffer::clear() {
  history_.clear();
  const double drift = clock_drift();
  drifted_ -= drift;
  return drift;
}

double ReferenceBuffer::clock_drift() const {
  return std::abs(drifted_) > kRealDriftS * rate_hz_ ? drifted_ : 0.0;
}

}  // namespace mpfkf
