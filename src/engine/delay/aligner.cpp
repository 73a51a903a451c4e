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

// Neither takes more than a quarter of a short filter.
double frames_within(double duration_s, int sample_rate_hz, std::size_t taps) {
  return std::round(std::min(duration_s * sample_rate_hz, 0.25 * static_cast<double>(taps)));
}

}  // namespace

Aligner::Aligner(const ReferenceBuffer& reference, int sample_rate_hz, std::size_t block_length,
                 std::size_t partition_count)
    : reference_(reference),
      length_(static_cast<std::int64_t>(block_length)),
      lead_(frames_within(kLeadS, sample_rate_hz, block_length * partition_count)),
      slack_(frames_within(kSlackS, sample_rate_hz, block_length * partition_count)),
      reader_(block_length),
      first_tap_(-lead_),
      peak_(lead_),
      read_up_to_(reference.history().end()) {}

std::int64_t Aligner::cause() const {
  return reference_.position() - std::llround(delay());
}

void Aligner::read(std::size_t age, Planes& block) {
  reader_.read(reference_.history(),
               reference_.position() - static_cast<std::int64_t>(age) * length_, first_tap_, block);
}

std::size_t Aligner::take_stale_blocks(std::size_t span) {
  const ReferenceHistory& history = reference_.history();
  const std::int64_t had = std::exchange(read_up_to_, history.end());
  if (std::exchange(all_stale_, false) || reference_.position() != next_position_) {
    return span;
  }
  const std::int64_t lacked =
      reference_.position() - std::llround(first_tap_) + FractionalDelay::kReach - had;
  if (had == history.end() || lacked <= 0 || history.silent_from(had)) {
    return 0;
  }
  return static_cast<std::size_t>(
      std::min((lacked + length_ - 1) / length_, static_cast<std::int64_t>(span)));
}

void Aligner::advance(double drift) {
  next_position_ = reference_.position() + length_;
  first_tap_ += drift;
}

void Aligner::move(double first_tap, double peak) {
  first_tap_ = first_tap;
  peak_ = peak;
  all_stale_ = true;
}

double Aligner::first_tap_for(double delay, bool searching) const {
  return delay + reference_.drifted() - (searching || delay < 0.0 ? lead_ : std::min(lead_, delay));
}

}  // namespace mpfkf
