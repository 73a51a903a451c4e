#include "delay/aligner.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace mpfkf {
namespace {

// The taps before the echo's peak, for the ringing of converters and for a weaker, earlier path.
constexpr double kLeadS = 0.004;
// A peak may lie this much after its place, as a reflection does, before the reference moves.
constexpr double kSlackS = 0.02;
// Neither takes more than this part of a short filter.
constexpr double kPartOfFilter = 0.25;
// Beyond the range of delays, for the search's last segment and the interpolation.
constexpr double kMarginS = 0.05;
// Less than this is the tracker's own wander, which the taps have followed.
constexpr double kRealDriftS = 0.001;

double frames_within_filter(double duration_s, const Aligner::Shape& shape) {
  return std::round(
      std::min(duration_s * shape.sample_rate_hz,
               kPartOfFilter * static_cast<double>(shape.block_length * shape.partition_count)));
}

}  // namespace

Aligner::Aligner(const Shape& shape)
    : shape_(shape),
      length_(static_cast<std::int64_t>(shape.block_length)),
      lead_(frames_within_filter(kLeadS, shape)),
      slack_(frames_within_filter(kSlackS, shape)),
      // A second echo lies within the range too, so only the partitions that follow one count.
      reach_back_(std::llround((shape.latest_s + kMarginS) * shape.sample_rate_hz) +
                  length_ * static_cast<std::int64_t>(shape.partition_count + 1)),
      reach_ahead_(std::llround((kMarginS - shape.earliest_s) * shape.sample_rate_hz) + length_),
      history_(shape.far_channels, static_cast<std::size_t>(reach_back_ + reach_ahead_),
               shape.simd),
      reader_(shape.block_length, shape.simd),
      arrivals_(shape.sample_rate_hz),
      first_tap_(-lead_),
      peak_(lead_),
      read_up_to_(history_.end()) {}

std::int64_t Aligner::origin() const {
  return std::llround(centre_ + drifted_);
}

std::int64_t Aligner::needed() const {
  return position_ + length_ - std::llround(delay());
}

void Aligner::write(std::int64_t position, std::span<const float> far) {
  const auto channels = static_cast<std::int64_t>(shape_.far_channels);
  const std::int64_t begin = std::max(position, window_begin());
  const std::int64_t end = std::min(position + std::ssize(far) / channels, window_end());
  if (begin < end) {
    history_.write(begin, far.subspan((begin - position) * channels, (end - begin) * channels));
  }
}

void Aligner::read(std::size_t age, Planes& block) {
  reader_.read(history_, position_ - static_cast<std::int64_t>(age) * length_, first_tap_, block);
}

std::size_t Aligner::take_stale_blocks(std::size_t span) {
  const std::int64_t had = std::exchange(read_up_to_, history_.end());
  if (std::exchange(all_stale_, false)) {
    return span;
  }
  const std::int64_t lacked = position_ - std::llround(first_tap_) + FractionalDelay::kReach - had;
  if (had == history_.end() || lacked <= 0 || history_.silent_from(had)) {
    return 0;
  }
  return static_cast<std::size_t>(
      std::min((lacked + length_ - 1) / length_, static_cast<std::int64_t>(span)));
}

void Aligner::advance(std::size_t frames, double drift) {
  const auto count = static_cast<std::int64_t>(frames);
  arrivals_.update(count, needed() + count - length_, history_.end());
  position_ += count;
  all_stale_ = all_stale_ || (count != length_ && count > 0);
  first_tap_ += drift;
  drifted_ += drift;
}

void Aligner::move(double first_tap, double peak) {
  first_tap_ = first_tap;
  peak_ = peak;
  all_stale_ = true;
}

double Aligner::assume_delay(double delay_s, bool searching) {
  const double delay = std::round(delay_s * shape_.sample_rate_hz);
  centre_ = delay_s >= shape_.earliest_s && delay_s <= shape_.latest_s ? 0.0 : delay;
  return delay + drifted_ - (searching || delay < 0.0 ? lead_ : std::min(lead_, delay));
}

void Aligner::seek(std::int64_t position) {
  all_stale_ = all_stale_ || position != position_;
  position_ = position;
}

void Aligner::clear_reference() {
  history_.clear();
  all_stale_ = true;
  if (std::abs(drifted_) > kRealDriftS * shape_.sample_rate_hz) {
    first_tap_ -= std::exchange(drifted_, 0.0);
  }
}

}  // namespace mpfkf
