#include "library/reference_line.h"

#include <algorithm>
#include <cmath>

namespace mpfkf::library {
namespace {

constexpr std::size_t kQueueS = 2;
// One end may be ahead of the other by this much in a burst. More than that is a pause.
constexpr double kLongestBurstS = 0.3;

}  // namespace

ReferenceLine::ReferenceLine(const Config& config, int reference_rate_hz)
    : rate_hz_(config.sample_rate_hz),
      reference_rate_hz_(reference_rate_hz),
      channels_(config.far_channels),
      queue_(kQueueS * static_cast<std::size_t>(rate_hz_) + 1, channels_) {
  if (reference_rate_hz != rate_hz_) {
    resampler_.emplace(reference_rate_hz, rate_hz_, channels_);
  }
}

bool ReferenceLine::has_room_for(std::size_t frames) const {
  return static_cast<double>(frames) * rate_hz_ / reference_rate_hz_ <
         static_cast<double>(queue_.room());
}

void ReferenceLine::push(std::span<const float> samples) {
  if (!resampler_) {
    queue_.write(samples);
    return;
  }
  for (; !samples.empty(); samples = samples.subspan(channels_)) {
    resampler_->push(samples.first(channels_),
                     [this](std::span<const float> frame) { queue_.write(frame); });
  }
}

void ReferenceLine::place(const EchoCanceller& engine, std::int64_t end) {
  const auto queued = static_cast<std::int64_t>(queue_.level());
  const std::int64_t wanted = end - queued - std::llround(engine.drifted_s() * rate_hz_);
  if (queued > 0 &&
      (!next_ || static_cast<double>(std::abs(wanted - *next_)) > kLongestBurstS * rate_hz_)) {
    next_ = wanted;
  }
}

void ReferenceLine::deliver(EchoCanceller& engine) {
  while (next_ && queue_.level() > 0 && *next_ < engine.reference_window().end) {
    const auto piece =
        queue_.oldest(static_cast<std::size_t>(engine.reference_window().end - *next_));
    engine.write_reference(*next_, piece);
    queue_.drop(piece.size() / channels_);
    *next_ += static_cast<std::int64_t>(piece.size() / channels_);
  }
}

}  // namespace mpfkf::library
