#include "path/path_model.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "delay/tap_profile.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// An echo may begin this long before a rough arrival.
constexpr double kRoughLeadS = 0.02;
// Up to this long after the direct path, an arrival is one of its reflections.
constexpr double kReflectionsS = 0.045;
// A second run of partitions is given up when what it adds has less than this part of the energy.
constexpr float kLeastSecondShare = 1e-3F;

}  // namespace

PathModel::PathModel(const FilterConfig& config, const ReferenceBuffer& reference, const Grid& grid)
    : config_(config),
      reference_(reference),
      aligner_(reference, config.sample_rate_hz, config.block_length, config.partition_count),
      timing_(grid),
      drift_(config.sample_rate_hz, config.block_length, config.capacity()),
      levels_(config.block_s()),
      filter_(config, levels_),
      fft_(config.block_length),
      far_(config.far_channels, config.block_length),
      taps_(config.partition_count * config.block_length) {}

void PathModel::set_controls(const Controls& controls) {
  controls_ = controls;
  filter_.set_transition_factor(controls.transition_factor);
}

bool PathModel::estimate(const MicrophoneBlock& microphone, std::span<float> echo) {
  read_reference();
  const bool finite = filter_.predict(echo);
  microphone.limit(echo);
  return finite;
}

// Blocks that would now read differently are pushed again.
void PathModel::read_reference() {
  std::size_t age = aligner_.take_stale_blocks(filter_.span());
  if (age > 0) {
    aligner_.read(age + 1, far_);
    filter_.rewind(age, far_);
  }
  do {
    aligner_.read(age, far_);
    filter_.push(far_);
  } while (age-- > 0);
}

void PathModel::learn(const MicrophoneBlock& microphone, float offset, std::span<const float> echo,
                      const AdaptationHints& hints, bool echo_found) {
  const bool whole = !microphone.repaired && microphone.frames == config_.block_length &&
                     !(aligner_.starved() && echo_found);
  const float power = whole && !filter_.idle() ? energy_about(microphone.samples, offset) /
                                                     static_cast<float>(config_.block_length)
                                               : 0.0F;
  // A mute says nothing of the room either.
  if (power < kTinyPower) {
    levels_.rest();
    filter_.hold();
    return;
  }
  levels_.update(filter_.far_power(), power);
  filter_.adapt(microphone.samples, offset, echo, hints);
}

void PathModel::measure_timing(const StftFrame& frame) {
  if (controls_.drift_compensation) {
    const TimingError::Reading reading = timing_.measure(frame);
    drift_.observe(reading.score, reading.information);
  }
}

double PathModel::take_drift() {
  if (!controls_.drift_compensation) {
    return 0.0;
  }
  return with_floats(active().end(), [&](std::span<float> energies) {
    std::ranges::fill(energies, 0.0F);
    filter_.state().for_each_row([&](std::size_t row, std::size_t b, std::size_t) {
      energies[b] += filter_.energies()[row];
    });
    return drift_.advance(energies);
  });
}

Place PathModel::place_of(const Arrival& arrival, bool tracking) const {
  const double rate_hz = config_.sample_rate_hz;
  const auto length = static_cast<double>(config_.block_length);
  const double offset = arrival.delay - aligner_.first_tap();
  const bool sharp = arrival.kind == Arrival::Kind::kSharp;
  const double earliest = sharp ? 0.5 * aligner_.lead() : -0.5 * kRoughLeadS * rate_hz;
  const double latest =
      aligner_.lead() + (sharp && !tracking
                             ? aligner_.slack()
                             : (kReflectionsS + (sharp ? 0.0 : kRoughLeadS)) * rate_hz);
  for (const double start : {0.0, static_cast<double>(active().second) * length}) {
    if (offset >= start + earliest && offset <= start + latest + (start > 0.0 ? length : 0.0)) {
      return Place::kAtTheDelay;
    }
  }
  return offset >= 0.0 && active().contains(static_cast<std::size_t>(offset / length))
             ? Place::kWithinTheTaps
             : Place::kElsewhere;
}

void PathModel::remember() {
  known_peak_ = aligner_.peak();
  shifted_ = false;
  filter_.remember();
}

void PathModel::restore(double first_tap, bool inverted) {
  aligner_.move(first_tap, known_peak_);
  drift_.doubt_timing();
  shifted_ = false;
  filter_.restore(inverted ? -1.0F : 1.0F);
}

void PathModel::start_learning(double delay, bool sharp, bool keep_taps) {
  const double lead =
      aligner_.lead() +
      (sharp ? 0.0 : std::min(kRoughLeadS * config_.sample_rate_hz, aligner_.slack()));
  if (controls_.auto_delay) {
    shift(std::round(delay - lead - aligner_.first_tap()), 0);
    aligner_.set_peak(delay - aligner_.first_tap());
  }
  filter_.start_learning(keep_taps, sharp && controls_.auto_delay);
  drift_.settle();
  if (!keep_taps) {
    levels_.forget_gain();
  }
}

// A later echo gets a second run of partitions. An earlier one gets the first run, and the taps so
// far move behind it.
void PathModel::add_loudspeaker(double delay, float share) {
  const double offset = std::round(delay - aligner_.lead() - aligner_.first_tap());
  const auto partitions =
      static_cast<std::size_t>(std::abs(offset) / static_cast<double>(config_.block_length));
  const bool later = offset > 0.0;
  if (partitions > config_.spare_partitions ||
      (later && active().contains(partitions) && active().second > 0)) {
    return;
  }
  if (later) {
    shift(0.0, partitions);
  } else {
    shift(offset, -offset > aligner_.slack() ? partitions : second_after(offset));
    aligner_.set_peak(aligner_.lead());
  }
  filter_.expect_arrival(later ? partitions : 0, share);
}

// Taps that cancel know where the echo begins better than the search does.
void PathModel::realign() {
  std::array<float, kMaxChannels> energies{};
  float second_energy = 0.0F;
  filter_.state().for_each_row([&](std::size_t row, std::size_t b, std::size_t f) {
    energies[f] += filter_.energies()[row];
    second_energy += active().second > 0 && b >= active().second ? filter_.energies()[row] : 0.0F;
  });
  const auto loudest =
      static_cast<std::size_t>(std::ranges::max_element(energies) - energies.begin());
  const TapProfile profile(first_taps(loudest, taps_.size()), config_.sample_rate_hz);
  if (profile.peak) {
    aligner_.set_peak(static_cast<double>(*profile.peak));
    if (controls_.auto_delay) {
      filter_.expect_direct_path();
    }
  }
  const double wasted = static_cast<double>(profile.onset) - aligner_.lead();
  const bool moves = controls_.auto_delay && config_.far_channels == 1 &&
                     wasted > (profile.peak ? aligner_.lead() : aligner_.slack());
  const double frames = moves ? wasted : 0.0;
  const bool empty = second_energy < kLeastSecondShare * energies[loudest];
  const std::size_t second = empty ? 0 : second_after(frames);
  if (moves || second != active().second) {
    shift(frames, second);
  }
}

void PathModel::assume_delay() {
  const double delay = controls_.delay_s * config_.sample_rate_hz;
  const double first_tap = aligner_.first_tap_for(std::round(delay), controls_.auto_delay);
  shift(std::round(first_tap - aligner_.first_tap()), 0);
  aligner_.set_peak(delay + reference_.drifted() - aligner_.first_tap());
}

// The reference is read later by `frames`, and the taps move so that the estimate stays.
void PathModel::shift(double frames, std::size_t second) {
  aligner_.move(aligner_.first_tap() + frames, aligner_.peak() - frames);
  filter_.shift(std::lround(frames), second);
  shifted_ = shifted_ || frames != 0.0;
}

// Where the second run of partitions begins after such a shift.
std::size_t PathModel::second_after(double frames) const {
  const auto second = static_cast<double>(active().second);
  const double moved = second - std::ceil(frames / static_cast<double>(config_.block_length));
  return second == 0.0 ? 0
                       : static_cast<std::size_t>(
                             std::clamp(moved, 0.0, static_cast<double>(config_.spare_partitions)));
}

void PathModel::reset() {
  assume_delay();
  levels_ = Levels(config_.block_s());
  filter_.reset();
  drift_.reset();
}

void PathModel::set_taps(std::size_t far_channel, std::span<const float> taps, double start,
                         bool may_move) {
  const TapProfile profile(taps, config_.sample_rate_hz);
  const auto onset = static_cast<double>(profile.onset);
  const double onset_s =
      (start + onset - static_cast<double>(reference_.origin())) / config_.sample_rate_hz;
  // Drift may have carried a saved delay out of the range. The present one is then searched for.
  const bool movable = controls_.auto_delay && onset_s > kEarliestDelayS && onset_s < kLatestDelayS;
  if (movable && may_move) {
    const double first_tap = start + std::max(0.0, onset - aligner_.lead() - aligner_.slack());
    shift(std::round(first_tap - aligner_.first_tap()), 0);
    aligner_.move(first_tap, aligner_.lead());
  }
  const double skipped =
      movable || !controls_.auto_delay ? std::round(aligner_.first_tap() - start) : 0.0;

  std::vector<float> placed(config_.capacity() * config_.block_length);
  for (std::size_t n = 0; n < placed.size(); ++n) {
    const double from = static_cast<double>(n) + skipped;
    placed[n] = from >= 0.0 && from < static_cast<double>(taps.size())
                    ? taps[static_cast<std::size_t>(from)]
                    : 0.0F;
  }
  // What lies past the filter's end is kept if it is a second loudspeaker.
  const auto first_run = std::span(placed).first(taps_.size());
  const auto rest = std::span(placed).subspan(taps_.size());
  if (const TapProfile second(rest, config_.sample_rate_hz);
      energy(rest) > 10.0F * kLeastSecondShare * energy(first_run)) {
    shift(0.0, std::min(config_.spare_partitions,
                        config_.partition_count - 1 + second.onset / config_.block_length));
  }
  filter_.set_taps(far_channel, placed);
  if (profile.peak) {
    aligner_.set_peak(std::max(0.0, static_cast<double>(*profile.peak) - skipped));
  }
  drift_.doubt_timing();
}

std::vector<float> PathModel::taps(std::size_t far_channel) const {
  Fft fft(config_.block_length);
  return filter_.state().taps(far_channel, fft);
}

std::span<const float> PathModel::first_taps(std::size_t far_channel, std::size_t count) {
  const auto taps =
      std::span(taps_).first(std::min(taps_.size(), rounded_up(count, config_.block_length)));
  filter_.state().read_taps(far_channel, fft_, taps);
  return taps;
}

}  // namespace mpfkf
