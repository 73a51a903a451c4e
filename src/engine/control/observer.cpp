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
      loop_(analysis.grid()),
      likelihood_(analysis.grid()),
      erle_(analysis.grid().tick_s) {}

bool Observer::is_copy(std::span<const float> microphone) {
  return copy_.is_copy(reference_.history(), reference_.position(), microphone,
                       std::exchange(peak_, std::nullopt));
}

void Observer::rate_estimate(const StftFrame& frame, const PathModel& path, Observation& seen) {
  if (!frame.echo.silent && path.levels().excited() && !path.aligner().starved()) {
    const auto energies = SpeechEnergies::of(frame, analysis_.grid());
    seen.score = likelihood_.rate(frame, energies);
    erle_.update(energies);
  }
  seen.erle = erle_.reading();
  if (speech_power(frame.reference) > 0.0F) {
    correlation_.update(frame);
  }
}

void Observer::answer(const StftFrame& frame, const PathModel& path, const Questions& questions,
                      Observation& seen) {
  read_delay(frame, path, questions, seen);
  read_wiring(frame, path, questions, seen);
}

void Observer::read_delay(const StftFrame& frame, const PathModel& path, const Questions& questions,
                          Observation& seen) {
  const auto origin = static_cast<double>(reference_.origin());
  seen.delay = delay_.update(frame, {.first_tap = path.aligner().first_tap() - origin,
                                     .delay = path.aligner().delay() - origin,
                                     .cancelled = questions.search_the_error,
                                     .wants_room = questions.known_room});
  const auto place = [&](Arrival& arrival) {
    arrival.delay += origin;
    peak_ = arrival.kind == Arrival::Kind::kOnset ? peak_ : arrival.delay;
    return path.place_of(arrival, questions.search_the_error);
  };
  if (seen.delay.arrival) {
    seen.arrival_place = place(*seen.delay.arrival);
  }
  if (seen.delay.early) {
    seen.early_place = place(seen.delay.early->arrival);
  }
}

void Observer::read_wiring(const StftFrame& frame, const PathModel& path,
                           const Questions& questions, Observation& seen) {
  const double delay = path.aligner().delay();
  const auto near = [&](double frames) {
    return std::abs(frames - reference_.drifted()) < kTwoMicrophonesS * config_.sample_rate_hz;
  };
  const bool early = seen.delay.early && near(seen.delay.early->arrival.delay);
  if (near(delay) &&
      (questions.precursor_at_the_delay || (early && questions.precursor_at_an_early_peak))) {
    seen.precursor = precursor_.update(frame, reference_.history(),
                                       analysis_.end_of(frame.tick) - std::llround(delay));
    if (seen.precursor) {
      const ExcessEnergy::Reading excess =
          delay_.excess_at(delay - static_cast<double>(reference_.origin()));
      seen.precursor->excess = excess.microphone - excess.reference;
    }
  }
  if (questions.speed) {
    seen.speed = speed_.update(frame, delay_.hints().onset_score);
  }
}

void Observer::forget_delays() {
  delay_.forget();
  precursor_.forget();
}

void Observer::forget_taps() {
  erle_.reset();
  precursor_.forget();
}

void Observer::listen_for_room(PathModel& path, Stft& stft, bool continues) {
  RoomPrefilter& room = delay_.room();
  if (!continues) {
    room.forget_output();
  }
  for (std::size_t channel = 0; channel < config_.far_channels; ++channel) {
    room.set_taps(channel, path.first_taps(channel, room.length()), stft);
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
  loop_.forget();
  delay_.room().forget_room();
  erle_.reset();
  correlation_.reset();
}

}  // namespace mpfkf
