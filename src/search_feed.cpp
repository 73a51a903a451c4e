#include "search_feed.h"

#include <algorithm>
#include <cmath>

namespace mpfkf {
namespace {

// A reference that has trailed is searched up to this many times faster than it plays.
constexpr std::size_t kCatchUp = 4;
// After a gap of up to this, as a lost buffer leaves it, the search still knows the reference.
constexpr double kLongestGapS = 0.5;

}  // namespace

SearchFeed::SearchFeed(int sample_rate_hz, std::size_t block_length, std::size_t far_channels)
    : length_(static_cast<std::int64_t>(block_length)),
      ahead_(std::llround(-kEarliestDelayS * sample_rate_hz)),
      longest_gap_(std::llround(kLongestGapS * sample_rate_hz)),
      scratch_(far_channels, kCatchUp * block_length) {}

bool SearchFeed::feed(const Aligner& aligner, Observer& observer) {
  const std::int64_t gap = aligner.position() - microphone_;
  if (std::abs(gap) > longest_gap_) {
    observer.restart();
    reference_ = aligner.position();
  } else if (gap < 0) {
    return false;
  } else {
    observer.skip(static_cast<std::size_t>(gap));
  }
  microphone_ = aligner.position() + length_;

  // The reference is taken as it arrives, and as silence once it is too late for the search.
  const ReferenceHistory& history = aligner.history();
  const std::int64_t end =
      std::clamp(history.end() + aligner.origin(), microphone_ - ahead_, microphone_ + ahead_);
  const auto count = static_cast<std::size_t>(
      std::clamp<std::int64_t>(end - reference_, 0, std::ssize(scratch_[0])));
  const std::int64_t start = reference_ - aligner.origin();
  reference_ += static_cast<std::int64_t>(count);
  const bool silent = history.silent_from(start);
  for (std::size_t channel = 0; !silent && channel < scratch_.rows(); ++channel) {
    history.read(channel, start, scratch_[channel].first(count));
  }
  observer.write_reference(silent ? nullptr : &scratch_, count, aligner.origin());
  return true;
}

}  // namespace mpfkf
