#include "echo_model.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include "delay/tap_profile.h"
#include "dsp/mix.h"

namespace mpfkf {
namespace {

// An echo may begin this long before a rough arrival.
constexpr double kRoughLeadS = 0.02;
// Up to this long after the direct path, an arrival is one of its reflections.
constexpr double kReflectionsS = 0.045;
constexpr double kEdgeS = 0.0003;
// Another voice does not stay this like the reference.
constexpr float kAlike = 0.15F;
// A second run of partitions is given up when what it adds has less than this part of the energy.
constexpr float kLeastSecondShare = 1e-3F;
// New taps are as good as the known room within this; each offer of them takes this off its merit.
constexpr float kAsGoodDb = 6.0F;
constexpr float kForgottenDb = 0.5F;

}  // namespace

EchoModel::EchoModel(const FilterConfig& config, const Controls& controls)
    : config_(config),
      controls_(controls),
      aligner_({config.sample_rate_hz, config.block_length, config.partition_count,
                config.far_channels, kEarliestDelayS, kLatestDelayS, config.simd}),
      drift_(config.sample_rate_hz, config.block_length, config.capacity()),
      copy_(config.sample_rate_hz, config.block_length, config.simd),
      filter_(config),
      observer_(config.sample_rate_hz, config.block_length, config.far_channels, config.simd),
      feed_(config.sample_rate_hz, config.block_length, config.far_channels),
      state_(config.block_s()),
      fft_(config.block_length, config.simd),
      far_(config.far_channels, config.block_length),
      taps_(2, config.partition_count * config.block_length) {
  filter_.set_transition_factor(controls.transition_factor);
  assume_delay();
}

void EchoModel::set_controls(const Controls& controls) {
  if (std::exchange(controls_, controls).delay_s != controls.delay_s) {
    assume_delay();
  }
  filter_.set_transition_factor(controls.transition_factor);
}

void EchoModel::estimate(const MicrophoneBlock& microphone, Planes& echo) {
  read_reference();
  filter_.predict(echo);
  microphone.limit(echo);
  learn(microphone, echo);
  carry_out(state_.update(observe(microphone, echo)));
  aligner_.advance(microphone.frames, controls_.drift_compensation
                                          ? drift_.advance(filter_.paths().front().energies())
                                          : 0.0);
}

Trust EchoModel::trust() const {
  if (!state_.echo_found()) {
    return Trust::kNone;
  }
  return state_.taps_trusted() && !observer_.fit().failing() ? Trust::kFull : Trust::kPartial;
}

void EchoModel::read_reference() {
  std::size_t age = aligner_.take_stale_blocks(filter_.far().span());
  if (age > 0) {
    aligner_.read(age + 1, far_);
    filter_.rewind(age, far_);
  }
  do {
    aligner_.read(age, far_);
    filter_.push(far_);
  } while (age-- > 0);
}

void EchoModel::learn(const MicrophoneBlock& microphone, const Planes& echo) {
  if (microphone.repaired || microphone.frames < config_.block_length ||
      (aligner_.starved() && state_.echo_found())) {
    filter_.hold();
    return;
  }
  filter_.adapt(microphone.samples, echo,
                {.settled = state_.taps_trusted(), .likeness = observer_.likeness().now()});
}

EchoState::Observation EchoModel::observe(const MicrophoneBlock& microphone, const Planes& echo) {
  const bool tracking = state_.state() == EchoState::State::kTracking;
  EchoState::Observation seen;
  seen.may_move = controls_.auto_delay;
  if (feed_.feed(aligner_, observer_)) {
    seen.evidence = observer_.observe(microphone.samples, echo, far_,
                                      {.first_tap = aligner_.first_tap(),
                                       .delay = aligner_.delay(),
                                       .cancelled = tracking,
                                       .excited = filter_.excited() && !aligner_.starved()});
  }
  if (const auto& arrival = seen.evidence.arrival) {
    seen.place = place_of(*arrival);
  }
  if (!tracking) {
    seen.copy = copy_.compare(aligner_.history(), aligner_.position(), microphone.samples[0],
                              seen.evidence.peak);
  }
  const Levels& levels = filter_.paths().front().levels();
  seen.fits = observer_.fit().good();
  seen.proven = observer_.fit().proven() && !observer_.suspect_fit();
  seen.alike = observer_.likeness().lately() > kAlike;
  seen.far_talks =
      !filter_.idle() && levels.talking() && energy(config_.simd, microphone.samples[0]) > 0.0F;
  seen.far_rose = seen.far_talks && levels.rose();
  if (state_.echo_found() && controls_.drift_compensation) {
    drift_.observe(seen.evidence.timing.score, seen.evidence.timing.information);
  }
  return seen;
}

EchoState::Place EchoModel::place_of(const Arrival& arrival) const {
  const double rate_hz = config_.sample_rate_hz;
  const auto length = static_cast<double>(config_.block_length);
  const ActivePartitions& active = filter_.active();
  const double offset = arrival.delay - aligner_.first_tap();
  const bool sharp = arrival.kind == Arrival::Kind::kSharp;
  const bool tracking = state_.state() == EchoState::State::kTracking;
  const double earliest = sharp ? 0.5 * aligner_.lead() : -0.5 * kRoughLeadS * rate_hz;
  const double latest =
      aligner_.lead() + (sharp && !tracking
                             ? aligner_.slack()
                             : (kReflectionsS + (sharp ? 0.0 : kRoughLeadS)) * rate_hz);
  for (const double start : {0.0, static_cast<double>(active.second) * length}) {
    if (offset >= start + earliest && offset <= start + latest + (start > 0.0 ? length : 0.0)) {
      return EchoState::Place::kAtTheDelay;
    }
  }
  return offset >= 0.0 && active.contains(static_cast<std::size_t>(offset / length))
             ? EchoState::Place::kWithinTheTaps
             : EchoState::Place::kElsewhere;
}

void EchoModel::carry_out(const EchoState::Action& action) {
  using Kind = EchoState::Action::Kind;
  const auto scale_paths = [&](void (AdaptiveFilter::*scale)(float)) {
    for (AdaptiveFilter& path : filter_.paths()) {
      (path.*scale)(action.factor);
    }
    observer_.estimate_scaled(action.factor);
  };
  switch (action.kind) {
    case Kind::kNone:
      return;
    case Kind::kLearn:
      return start_learning(action.delay, action.sharp, action.factor != 0.0F);
    case Kind::kCover:
      return cover(action.delay);
    case Kind::kTidy:
      return tidy_taps();
    case Kind::kRemember:
      return worth_remembering() ? remember() : void();
    case Kind::kRescale:
      observer_.level_changed(action.factor);
      return scale_paths(&AdaptiveFilter::rescale);
    case Kind::kShrink:
      return scale_paths(&AdaptiveFilter::shrink);
    case Kind::kDoubt:
      observer_.path_failed();
      same_taps_as_known_ = false;
      return scale_paths(&AdaptiveFilter::doubt);
    case Kind::kRestore:
      return restore(action.delay, action.factor);
  }
}

void EchoModel::start_learning(double delay, bool sharp, bool keep_taps) {
  const double lead =
      aligner_.lead() +
      (sharp ? 0.0 : std::min(kRoughLeadS * config_.sample_rate_hz, aligner_.slack()));
  if (controls_.auto_delay) {
    shift(std::round(delay - lead - aligner_.first_tap()), 0);
    aligner_.set_peak(delay - aligner_.first_tap());
  }
  for (AdaptiveFilter& path : filter_.paths()) {
    path.start_learning(keep_taps, sharp && controls_.auto_delay);
  }
  drift_.settle();
  same_taps_as_known_ = false;
  if (!keep_taps) {
    observer_.taps_cleared();
  }
}

void EchoModel::cover(double delay) {
  const double offset = std::round(delay - aligner_.lead() - aligner_.first_tap());
  const auto partitions =
      static_cast<std::size_t>(std::abs(offset) / static_cast<double>(config_.block_length));
  const bool covered = offset > 0.0 && filter_.active().contains(partitions);
  const EchoLikelihood& fit = observer_.fit();
  const bool beyond = offset > 0.0 && !covered;
  const float left = std::pow(10.0F, -0.1F * (beyond ? fit.recent_erle_db() : fit.best_erle_db()));
  if (left < kLeastSecondShare || partitions > config_.spare_partitions ||
      (covered && filter_.active().second > 0)) {
    return;
  }
  // The last partition has another step than the one before it, which leaves a trace at its edges.
  const double past_last =
      delay - aligner_.first_tap() - static_cast<double>(taps_.length() - config_.block_length);
  const auto at_edge = [&](double frames) {
    return std::abs(frames) < kEdgeS * config_.sample_rate_hz;
  };
  if (at_edge(past_last) || at_edge(past_last - static_cast<double>(config_.block_length))) {
    return;
  }
  if (offset > 0.0) {
    shift(0.0, partitions);
  } else {
    shift(offset, -offset > aligner_.slack() ? partitions : second_after(offset));
    aligner_.set_peak(aligner_.lead());
  }
  for (AdaptiveFilter& path : filter_.paths()) {
    path.expect_arrival(offset > 0.0 ? partitions : 0, left);
  }
  observer_.arrival_covered();
}

// The mix of the paths from one far channel, as the observer mixes the microphones. It ends with
// the partition that holds `wanted` taps, or with the last.
std::span<const float> EchoModel::mixed_taps(std::size_t far_channel, std::size_t wanted) {
  const auto mix =
      taps_[0].first(std::min(taps_.length(), rounded_up(wanted, config_.block_length)));
  filter_.paths().front().state().read_taps(far_channel, fft_, mix);
  for (std::size_t channel = 1; channel < config_.near_channels; ++channel) {
    const auto taps = taps_[1].first(mix.size());
    filter_.paths()[channel].state().read_taps(far_channel, fft_, taps);
    mix_in(config_.simd, channel, taps, mix);
  }
  return mix;
}

// Taps that cancel know where the echo begins better than the search does.
void EchoModel::tidy_taps() {
  const ActivePartitions& active = filter_.active();
  std::array<float, kMaxChannels> energies{};
  float second_energy = 0.0F;
  for (const AdaptiveFilter& path : filter_.paths()) {
    path.state().for_each_row([&](std::size_t row, std::size_t b, std::size_t f) {
      energies[f] += path.energies()[row];
      second_energy += active.second > 0 && b >= active.second ? path.energies()[row] : 0.0F;
    });
  }
  const auto loudest =
      static_cast<std::size_t>(std::ranges::max_element(energies) - energies.begin());
  const TapProfile profile(mixed_taps(loudest, taps_.length()), config_.sample_rate_hz,
                           config_.simd);
  const auto onset = static_cast<double>(profile.onset);
  double frames = 0.0;
  if (profile.peak) {
    aligner_.set_peak(static_cast<double>(*profile.peak));
    if (controls_.auto_delay) {
      std::ranges::for_each(filter_.paths(), &AdaptiveFilter::expect_direct_path);
    }
  }
  if (onset > aligner_.lead() + (profile.peak ? aligner_.lead() : aligner_.slack()) &&
      config_.far_channels == 1) {
    frames = onset - aligner_.lead();
  }
  frames = controls_.auto_delay ? frames : 0.0;
  const bool empty = second_energy < kLeastSecondShare * energies[loudest];
  const std::size_t second = empty ? 0 : second_after(frames);
  if (frames != 0.0 || second != active.second) {
    shift(frames, second);
  }
}

// What is learnt while the echo is faint, or has only begun to be, does not replace a good room.
bool EchoModel::worth_remembering() {
  const float erle_db = observer_.fit().best_erle_db();
  const bool worth = same_taps_as_known_ || erle_db > known_erle_db_ - kAsGoodDb;
  known_erle_db_ = std::max(known_erle_db_ - kForgottenDb, worth ? erle_db : 0.0F);
  return worth;
}

void EchoModel::remember() {
  if (!std::exchange(same_taps_as_known_, true)) {
    observer_.forget_answers();
  }
  std::ranges::for_each(filter_.paths(), &AdaptiveFilter::remember);
  known_peak_ = aligner_.delay() - aligner_.first_tap();
  for (std::size_t channel = 0; channel < config_.far_channels; ++channel) {
    observer_.remember_room(channel, mixed_taps(channel, observer_.room_length()));
  }
}

void EchoModel::restore(double first_tap, float factor) {
  aligner_.move(first_tap, known_peak_);
  filter_.restore(factor);
  drift_.doubt_timing();
  observer_.estimate_replaced();
  same_taps_as_known_ = true;
}

void EchoModel::assume_delay() {
  const std::int64_t origin = aligner_.origin();
  const double first_tap = aligner_.assume_delay(controls_.delay_s, controls_.auto_delay);
  shift(std::round(first_tap - aligner_.first_tap()), 0);
  aligner_.set_peak(controls_.delay_s * config_.sample_rate_hz + aligner_.drifted() -
                    aligner_.first_tap());
  observer_.forget_search();
  if (aligner_.origin() != origin) {
    feed_.restart();
  }
}

// The reference is read later by `frames`, and the taps move so that the estimate stays.
void EchoModel::shift(double frames, std::size_t second) {
  aligner_.move(aligner_.first_tap() + frames, aligner_.delay() - aligner_.first_tap() - frames);
  filter_.shift(std::lround(frames), second);
  same_taps_as_known_ = same_taps_as_known_ && frames == 0.0;
}

std::size_t EchoModel::second_after(double frames) const {
  const auto second = static_cast<double>(filter_.active().second);
  const double moved = second - std::ceil(frames / static_cast<double>(config_.block_length));
  return second == 0.0 ? 0
                       : static_cast<std::size_t>(
                             std::clamp(moved, 0.0, static_cast<double>(config_.spare_partitions)));
}

void EchoModel::reset() {
  assume_delay();
  std::ranges::for_each(filter_.paths(), &AdaptiveFilter::reset);
  drift_.reset();
  observer_.reset();
  state_.reset();
  known_erle_db_ = 0.0F;
}

void EchoModel::clear_reference() {
  aligner_.clear_reference();
  feed_.restart();
}

void EchoModel::set_path(std::size_t near_channel, std::size_t far_channel,
                         std::span<const float> taps, double start_s) {
  const double rate_hz = config_.sample_rate_hz;
  const TapProfile profile(taps, config_.sample_rate_hz, config_.simd);
  const double start = start_s * rate_hz;
  const double onset = start + static_cast<double>(profile.onset);
  const double within_range = (onset - static_cast<double>(aligner_.origin())) / rate_hz;
  // Drift may have carried a saved delay out of the range. The matcher then finds the present one.
  const bool movable =
      controls_.auto_delay && within_range > kEarliestDelayS && within_range < kLatestDelayS;
  const bool own_room = observer_.knows_room() && !state_.given();
  if (movable && !state_.given()) {
    const double skipped = std::max(0.0, onset - start - aligner_.lead() - aligner_.slack());
    shift(std::round(start + skipped - aligner_.first_tap()), 0);
    aligner_.move(start + skipped, aligner_.lead());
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
  const auto first_run = std::span(placed).first(taps_.length());
  const auto rest = std::span(placed).subspan(taps_.length());
  if (const TapProfile second(rest, config_.sample_rate_hz, config_.simd);
      energy(config_.simd, rest) > 10.0F * kLeastSecondShare * energy(config_.simd, first_run)) {
    shift(0.0, std::min(config_.spare_partitions,
                        config_.partition_count - 1 + second.onset / config_.block_length));
  }
  filter_.paths()[near_channel].set_taps(far_channel, placed);
  if (profile.peak) {
    aligner_.set_peak(std::max(0.0, static_cast<double>(*profile.peak) - skipped));
  }
  same_taps_as_known_ = false;
  if (!own_room) {
    remember();
  }
  drift_.doubt_timing();
  observer_.estimate_replaced();
  state_.assume_given();
}

}  // namespace mpfkf
