#include "control/observer.h"

#include <cmath>
#include <utility>

namespace mpfkf {
namespace {

// Two microphones in a room, even on two sound cards, are within this of each other.
constexpr double kTwoMicrophonesS = 0.015;

}  // namespace

Observer::Observer(const FilterConfig& config, const ReferenceBuffer& reference,
                   const ReferenceAnalysis& analysis)
    : correlation_(analysis.grid()),
      precursor_(analysis.grid(), analysis.stft()),
      config_(config),
      reference_(reference),
      analysis_(analysis),
      delay_(analysis, config.far_channels),
      copy_(config.sample_rate_hz, config.block_length),
      speed_(analysis),
      likelihood_(analysis.grid()),
      erle_(analysis.grid().tick_s) {}

bool Observer::is_copy(std::span<const float> microphone) {
  return copy_.is_copy(reference_.history(), reference_.position(), microphone,
                       std::exchange(peak_, std::nullopt));
}

Observation Observer::observe(const Frame& frame, const PathModel& path, const EchoState& state) {
  Observation seen;
  seen.far_talks = path.levels().talking();
  if (frame.microphone.silent || frame.tick < first_fresh_) {
    skip();
    return seen;
  }
  if (!frame.echo.silent && path.levels().excited() && !path.aligner().starved()) {
    const auto energies = SpeechEnergies::of(frame, analysis_.grid());
    seen.score = likelihood_.rate(frame, energies);
    erle_.update(energies);
  }
  seen.erle = erle_.reading();
  if (speech_power(frame.reference) > 0.0F) {
    correlation_.update(frame);
  }
  read_delay(frame, path, state, seen);
  read_wiring(frame, path, state, seen);
  return seen;
}

void Observer::read_delay(const Frame& frame, const PathModel& path, const EchoState& state,
                          Observation& seen) {
  const auto origin = static_cast<double>(reference_.origin());
  const bool fits = seen.score && state.change().fits_with(*seen.score);
  seen.delay = delay_.update(frame, {.first_tap = path.aligner().first_tap() - origin,
                                     .delay = path.aligner().delay() - origin,
                                     .cancelled = state.tracking(),
                                     .wants_room = !state.tracking() || !fits});
  const auto place = [&](Arrival& arrival) {
    arrival.delay += origin;
    peak_ = arrival.kind == Arrival::Kind::kOnset ? peak_ : arrival.delay;
    return path.place_of(arrival, state.tracking());
  };
  if (seen.delay.arrival) {
    seen.arrival_place = place(*seen.delay.arrival);
  }
  if (seen.delay.early) {
    seen.early_place = place(seen.delay.early->arrival);
  }
}

void Observer::read_wiring(const Frame& frame, const PathModel& path, const EchoState& state,
                           Observation& seen) {
  const double delay = path.aligner().delay();
  const auto near = [&](double frames) {
    return std::abs(frames - reference_.drifted()) < kTwoMicrophonesS * config_.sample_rate_hz;
  };
  const bool heard = state.state() >= EchoState::State::kOverheard ||
                     (seen.delay.early && near(seen.delay.early->arrival.delay));
  if (state.may_be_second_microphone() && heard && near(delay)) {
    seen.precursor = precursor_.update(frame, reference_.history(),
                                       analysis_.end_of(frame.tick) - std::llround(delay));
    if (seen.precursor) {
      const Causality::Excess excess =
          delay_.excess_at(delay - static_cast<double>(reference_.origin()));
      seen.precursor->excess = excess.microphone - excess.reference;
    }
  }
  if (state.may_be_wrong_rate()) {
    seen.speed = speed_.update(frame, delay_.hints().onset_score);
  }
}

void Observer::forget_delays() {
  delay_.forget();
  precursor_.forget();
}

void Observer::prepare_for(const Action& action, PathModel& path, Stft& stft) {
  using Kind = Action::Kind;
  if (action.scales_taps()) {
    delay_.scale_estimate(action.factor);
  }
  if (action.kind == Kind::kRescale) {
    likelihood_.scale(action.factor);
  } else if (action.kind == Kind::kLearn && action.factor == 0.0F) {
    erle_.reset();
    precursor_.forget();
  } else if (action.kind == Kind::kDoubt) {
    erle_.reset();
    forget_delays();
  } else if (action.kind == Kind::kRestore) {
    estimate_replaced();
  } else if (action.kind == Kind::kAddLoudspeaker) {
    delay_.forget_phases();
  } else if (action.kind == Kind::kRemember || action.kind == Kind::kRememberAnother) {
    RoomPrefilter& room = delay_.room();
    if (action.kind == Kind::kRememberAnother || path.shifted()) {
      room.forget_output();
    }
    for (std::size_t channel = 0; channel < config_.far_channels; ++channel) {
      room.set_taps(channel, path.first_taps(channel, room.length()), stft);
    }
  }
}

void Observer::estimate_replaced() {
  const Grid& grid = analysis_.grid();
  const std::size_t end =
      static_cast<std::size_t>(analysis_.elapsed()) + config_.block_length + grid.frame_size;
  first_fresh_ = static_cast<std::int64_t>((end + grid.tick / 2) / grid.tick) - 1;
  forget_delays();
}

void Observer::reset() {
  forget_delays();
  speed_.forget();
  delay_.room().forget_room();
  erle_.reset();
  correlation_.reset();
}

}  // namespace mpfkf
