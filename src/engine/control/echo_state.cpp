#include "control/echo_state.h"

#include <algorithm>
#include <cmath>

#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

using State = Belief::State;

// The direction of a peak before the reference is averaged over about two syllables.
constexpr double kDirectionS = 0.4;
// Above this it is a true echo. A mistake would take the near end's voice for one, so the bar is
// high.
constexpr float kForwards = 0.7F;
// Below this it is a reversed one. A mistake only leaves the microphone alone for a moment.
constexpr float kBackwards = -0.3F;
// A filter that removes this much leaves no second loudspeaker that is worth learning.
constexpr float kEnoughDb = 30.0F;

}  // namespace

Questions EchoState::questions(const std::optional<EchoScore>& score) const {
  const bool tracking = belief_.is(State::kTracking);
  return {.search_the_error = tracking,
          .known_room = !tracking || !score || !change_.fits_with(*score),
          .precursor_at_the_delay = wiring_.wants_precursor() && belief_.echo_found(),
          .precursor_at_an_early_peak = wiring_.wants_precursor(),
          .speed = wiring_.wants_speed(belief_),
          .loop = !belief_.is(State::kAbsent)};
}

Action EchoState::update(const Observation& seen) {
  if (seen.far_talks) {
    belief_.count_talk(tick_s_);
    ledger_.count_talk(tick_s_);
  }
  wiring_.update(seen, belief_);
  const Change change = change_.update(seen.score, seen.erle.useful_gain);
  const std::optional<Candidate> found = weigh_direction(seen);
  if (const std::optional<RoomMatch>& room = seen.delay.room;
      room && seen.may_move && ledger_.may_restore(room->first_tap)) {
    return restore(*room);
  }
  return belief_.taps_trusted() ? track(seen, found, change) : seek(seen, found, change);
}

// Returns the arrival that counts. A peak before the reference does not while its direction is in
// doubt.
std::optional<EchoState::Candidate> EchoState::weigh_direction(const Observation& seen) {
  const std::optional<EarlyPeak>& early = seen.delay.early;
  if (!early) {
    // A far side that has sent the microphone back will do so again.
    smooth(direction_, std::min(direction_, 0.0F), smoothing(tick_s_, kDirectionS));
  } else if (early->direction) {
    smooth(direction_, *early->direction, smoothing(EarlyPeak::kTicks * tick_s_, kDirectionS));
  }
  std::optional<Candidate> found;
  if (early && direction_ >= kForwards) {
    found = {early->arrival, seen.early_place};
  } else if (seen.delay.arrival) {
    found = {*seen.delay.arrival, seen.arrival_place};
  }
  return found && (seen.may_move || found->place != Place::kElsewhere) ? found : std::nullopt;
}

Action EchoState::seek(const Observation& seen, const std::optional<Candidate>& found,
                       Change change) {
  if (found) {
    belief_.confirm();
    const bool sharper =
        found->arrival.kind == Arrival::Kind::kSharp && !belief_.is(State::kLearning);
    if (!belief_.echo_found() ||
        (seen.may_move && (sharper || found->place != Place::kAtTheDelay))) {
      return learn(*found);
    }
  } else if (seen.delay.early && belief_.is(State::kReversed)) {
    // A voice that comes back without a room shows its direction only now and then.
    if (direction_ <= -kBackwards) {
      belief_.confirm();
    }
  } else if (seen.delay.early && direction_ < kBackwards &&
             (!belief_.echo_found() || (belief_.is(State::kHeard) && !change_.proven()))) {
    enter(State::kReversed);
  }

  if (change_.proven() && change_.fits() && !belief_.is(State::kReversed)) {
    enter(State::kTracking);
  } else {
    belief_.lapse();
  }
  if (change.kind == Change::Kind::kPath) {
    return action::Shrink{change.gain};
  }
  return {};
}

Action EchoState::track(const Observation& seen, const std::optional<Candidate>& found,
                        Change change) {
  if (change_.proven()) {
    belief_.confirm();
  }
  if (change.kind == Change::Kind::kPath) {
    if (change.on_probation) {
      ledger_.note_failed_probation();
    }
    lose_path();
    return action::Doubt{change.gain};
  }
  if (belief_.lapse()) {
    return {};
  }
  if (change.kind == Change::Kind::kGain) {
    return action::Rescale{change.gain};
  }
  if (belief_.is(State::kGiven)) {
    if (change_.proven() && change_.fits()) {
      enter(State::kTracking);
    } else if (found && !change_.fits()) {
      return learn(*found);
    }
    return {};
  }
  // Taps can cancel a steady tone at any delay.
  if (found && found->arrival.kind == Arrival::Kind::kOnset && found->place == Place::kElsewhere) {
    return learn(*found);
  }
  return change_.fits() ? maintain(seen, found) : Action{};
}

Action EchoState::maintain(const Observation& seen, const std::optional<Candidate>& found) {
  if (found && found->arrival.kind == Arrival::Kind::kSharp && seen.may_move &&
      found->place != Place::kAtTheDelay && seen.erle.best_db < kEnoughDb) {
    return action::AddLoudspeaker{.delay = found->arrival.delay,
                                  .power_share = std::pow(10.0F, -0.1F * seen.erle.best_db)};
  }
  return ledger_.maintain(tick_s_, seen.erle.best_db);
}

Action EchoState::learn(const Candidate& found) {
  const bool sharp = found.arrival.kind == Arrival::Kind::kSharp;
  const bool given_in_vain = belief_.is(State::kGiven) && change_.failing();
  const bool keep_taps = found.place == Place::kAtTheDelay
                             ? change_.fits() || (belief_.echo_found() && !given_in_vain)
                             : found.place == Place::kWithinTheTaps && change_.fits();
  if (!keep_taps) {
    change_.reset();
  }
  ledger_.note_new_taps();
  enter(sharp ? State::kLearning : State::kHeard);
  return action::Learn{.delay = found.arrival.delay, .sharp = sharp, .keep_taps = keep_taps};
}

Action EchoState::restore(const RoomMatch& room) {
  enter(belief_.is(State::kGiven) ? State::kGiven : State::kTracking);
  change_.start_probation();
  ledger_.note_restored(room.first_tap);
  direction_ = 0.0F;
  return action::Restore{.first_tap = room.first_tap, .inverted = room.inverted};
}

Action EchoState::note_divergence() {
  if (belief_.echo_found()) {
    lose_path();
  }
  return action::Doubt{0.0F};
}

Action EchoState::note_given_taps() {
  const bool becomes_known = ledger_.note_given_taps(belief_.is(State::kGiven));
  change_.note_given_taps();
  direction_ = 0.0F;
  enter(State::kGiven);
  if (becomes_known) {
    return action::Remember{.same_room = false};
  }
  return {};
}

void EchoState::lose_path() {
  enter(State::kLost);
  change_.reset();
  direction_ = 0.0F;
  ledger_.note_new_taps();
}

void EchoState::enter(State state) {
  belief_.enter(state);
  ledger_.restart_upkeep();
}

}  // namespace mpfkf
