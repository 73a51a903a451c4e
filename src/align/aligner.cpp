#include "align/aligner.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "dsp/loops.h"

namespace mpfkf {
namespace {

// The taps before the echo's peak, for the ringing of converters and for a weaker, earlier path.
constexpr double kLeadS = 0.004;
constexpr double kLeadOfFilter = 0.25;
// A peak may lie this much after its place, as a reflection does, before the reference moves.
constexpr double kSlackS = 0.02;
// A rough delay may be off by this much.
constexpr double kRoughErrorS = 0.1;
// Beyond the search's range, for its last segment and the interpolation.
constexpr double kMarginS = 0.05;
// A reference that has trailed is searched up to this many times faster than it plays.
constexpr std::size_t kCatchUp = 3;
// Each sweep that finds the echo vouches for it for this long, up to the second value. So a chance
// peak is soon forgotten, and an echo that has been there outlasts double talk.
constexpr double kHeardOnceS = 0.25;
constexpr double kHeardS = 5.0;
// Less than this is the tracker's own wander, which the taps have followed.
constexpr double kRealDriftS = 0.001;

// Unequal weights keep channels in antiphase from cancelling.
void mix_in(Simd simd, std::size_t channel, std::span<const float> from, std::span<float> to) {
  const float weight = 1.0F / static_cast<float>(1 + channel % 2);
  for_each_index(simd, to.size(), [=](std::size_t n) { to[n] += weight * from[n]; });
}

constexpr std::int64_t kNowhere = INT64_MIN / 2;

}  // namespace

Aligner::Aligner(const Shape& shape)
    : shape_(shape),
      rate_hz_(shape.sample_rate_hz),
      length_(static_cast<std::int64_t>(shape.block_length)),
      lead_(std::round(std::min(
          kLeadS * rate_hz_,
          kLeadOfFilter * static_cast<double>(shape.block_length * shape.partition_count)))),
      reach_back_(std::llround((Correlator::kLatestS + kMarginS) * rate_hz_) +
                  length_ * static_cast<std::int64_t>(shape.partition_count + 1)),
      reach_ahead_(std::llround((kMarginS - Correlator::kEarliestS) * rate_hz_) + length_),
      history_(shape.far_channels, static_cast<std::size_t>(reach_back_ + reach_ahead_),
               shape.simd),
      reader_(shape.block_length, shape.simd),
      correlator_(shape.sample_rate_hz, shape.block_length, kCatchUp * shape.block_length,
                  shape.simd),
      estimator_(correlator_, shape.simd),
      arrivals_(shape.sample_rate_hz),
      scratch_(2, kCatchUp * shape.block_length),
      first_tap_(-lead_),
      peak_(lead_),
      searched_microphone_(kNowhere),
      read_up_to_(kNowhere) {}

std::int64_t Aligner::base() const {
  return std::llround(centre_ + drifted_);
}

std::int64_t Aligner::needed() const {
  return position_ + length_ - std::llround(first_tap_ + peak_);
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

std::size_t Aligner::take_stale_blocks() {
  const std::int64_t had = std::exchange(read_up_to_, history_.end());
  if (std::exchange(all_stale_, false)) {
    return shape_.partition_count;
  }
  const std::int64_t lacked = position_ - std::llround(first_tap_) + DelayReader::kReach - had;
  if (had == history_.end() || lacked <= 0 || history_.silent_from(had)) {
    return 0;
  }
  return static_cast<std::size_t>(std::min((lacked + length_ - 1) / length_,
                                           static_cast<std::int64_t>(shape_.partition_count)));
}

void Aligner::feed_correlator(const Planes& near) {
  if (searched_microphone_ != position_) {
    correlator_.restart();
    searched_reference_ = position_;
  }
  searched_microphone_ = position_ + length_;

  // The reference is taken as it arrives, and as silence once it is too late for the search.
  const std::int64_t overdue =
      searched_microphone_ + std::llround(Correlator::kEarliestS * rate_hz_);
  const std::int64_t end = std::clamp(history_.end() + base(), overdue, searched_microphone_);
  const auto count = static_cast<std::size_t>(
      std::clamp<std::int64_t>(end - searched_reference_, 0, std::ssize(scratch_[0])));
  const std::int64_t start = searched_reference_ - base();
  searched_reference_ += static_cast<std::int64_t>(count);
  if (history_.silent_from(start)) {
    correlator_.reference().skip(count);
  } else {
    const auto mix = scratch_[0].first(count);
    history_.read(0, start, mix);
    for (std::size_t channel = 1; channel < shape_.far_channels; ++channel) {
      history_.read(channel, start, scratch_[1].first(count));
      mix_in(shape_.simd, channel, scratch_[1], mix);
    }
    correlator_.reference().write(mix);
  }

  if (correlator_.reference().silent() && history_.silent_from(start)) {
    correlator_.microphone().skip(near.length());
    return;
  }
  const auto mix = scratch_[0].first(near.length());
  std::ranges::copy(near[0], mix.begin());
  for (std::size_t channel = 1; channel < near.rows(); ++channel) {
    mix_in(shape_.simd, channel, near[channel], mix);
  }
  correlator_.microphone().write(mix);
}

std::optional<Realignment> Aligner::search(const Planes& near, const FilterReport& filter) {
  feed_correlator(near);
  if (filter.failing) {
    correlator_.forget();  // The old peak would hide a new one for a second.
  }
  if (!correlator_.advance()) {
    return std::nullopt;
  }
  const std::optional<double> delay = estimator_.find(correlator_);
  const std::optional<double> rough = estimator_.find_roughly(correlator_);
  heard_s_ =
      std::clamp(heard_s_ + (delay || rough ? kHeardOnceS : -correlator_.sweep_s()), 0.0, kHeardS);
  found_ = found_ && echo_heard();
  const double origin = first_tap_ - static_cast<double>(base());
  if (delay) {
    return decide(*delay - origin, filter);
  }
  if (rough && !filter.cancelling && std::abs(*rough - origin - peak_) > kRoughErrorS * rate_hz_) {
    peak_ = *rough - origin;
    return Realignment{Realignment::Kind::kFound, std::round(peak_ - lead_)};
  }
  return std::nullopt;
}

std::optional<Realignment> Aligner::decide(double peak, const FilterReport& filter) {
  using Kind = Realignment::Kind;
  const double origin = first_tap_ - static_cast<double>(base());
  const double excess = std::round(peak - lead_);
  const auto taps = static_cast<double>(shape_.block_length * shape_.partition_count);
  const double slack = std::min(kSlackS * rate_hz_, kLeadOfFilter * taps);
  const auto move = [&](Kind kind, double frames) {
    peak_ = peak;
    return Realignment{kind, frames};
  };

  if (!found_ && (!filter.cancelling || (peak > -slack && peak < taps))) {
    found_ = true;
    return move(Kind::kFound, excess);
  }
  if (!filter.healthy) {
    if (const std::optional<double> jump = estimator_.recognise(correlator_, origin)) {
      return Realignment{Kind::kJumped, *jump};
    }
  }
  if (excess >= -0.5 * lead_ && excess <= slack) {
    peak_ = estimator_.outshone(correlator_, origin + peak_) ? peak_ : peak;
    if (filter.healthy) {
      estimator_.remember(correlator_, origin);
    }
    return std::nullopt;
  }
  if (excess < 0.0 && excess >= -slack) {
    return move(Kind::kRecentred, excess);
  }
  // A filter that cancels knows where the echo begins better than the search does.
  if (filter.cancelling) {
    const double frames = std::min(excess, static_cast<double>(filter.onset));
    return frames > 0.5 * slack ? std::optional(move(Kind::kRecentred, frames)) : std::nullopt;
  }
  return move(Kind::kFound, excess);
}

void Aligner::apply(const Realignment& realignment) {
  first_tap_ += realignment.frames;
  all_stale_ = true;
  if (realignment.kind != Realignment::Kind::kJumped) {
    peak_ -= realignment.frames;
    estimator_.forget_pattern();
  }
}

void Aligner::advance(std::size_t frames, double drift) {
  const auto count = static_cast<std::int64_t>(frames);
  arrivals_.update(count, needed() + count - length_, history_.end());
  position_ += count;
  all_stale_ = all_stale_ || (count != length_ && count > 0);
  first_tap_ += drift;
  drifted_ += drift;
}

Realignment Aligner::assume_delay(double delay_s, bool searching) {
  const double delay = std::round(delay_s * rate_hz_);
  const bool in_range = delay_s >= Correlator::kEarliestS && delay_s <= Correlator::kLatestS;
  centre_ = in_range ? 0.0 : delay;
  const double lead = searching || delay < 0.0 ? lead_ : std::min(lead_, delay);
  const double frames = std::round(delay + drifted_ - lead - first_tap_);
  peak_ = lead + frames;
  found_ = false;
  heard_s_ = 0.0;
  correlator_.forget();
  estimator_.forget_power();
  return {Realignment::Kind::kRecentred, frames};
}

void Aligner::seek(std::int64_t position) {
  all_stale_ = all_stale_ || position != position_;
  position_ = position;
}

void Aligner::clear_reference() {
  history_.clear();
  all_stale_ = true;
  searched_microphone_ = kNowhere;
  if (std::abs(drifted_) > kRealDriftS * rate_hz_) {
    first_tap_ -= std::exchange(drifted_, 0.0);
  }
}

}  // namespace mpfkf
