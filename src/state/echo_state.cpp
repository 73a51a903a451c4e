#include "state/echo_state.h"

#include <utility>

namespace mpfkf {
namespace {

// A belief ends after this much of the far end's talk without evidence for it: the longest delay
// and the time to find it, and for an echo that was there, a stretch of double talk.
constexpr double kPatienceS = 2.0;
constexpr double kEchoPatienceS = 4.0;
// A direct path is never chance. If the taps cannot learn it, the device hides it most of the time.
constexpr double kDirectPathPatienceS = 20.0;
// A copy has ended when the two have differed for this long.
constexpr double kCopyPatienceS = 0.1;
constexpr double kRememberS = 0.4;

double patience_s(EchoState::State state) {
  if (state == EchoState::State::kLearning) {
    return kDirectPathPatienceS;
  }
  return state >= EchoState::State::kHeard ? kEchoPatienceS : kPatienceS;
}

}  // namespace

EchoState::Action EchoState::update(const Observation& seen) {
  if (seen.far_talks) {
    talk_s_ += block_s_;
    unconfirmed_s_ += block_s_;
  }
  if (state_ == State::kCopied) {
    unconfirmed_s_ = seen.copy.value_or(false) ? 0.0 : unconfirmed_s_;
    if (unconfirmed_s_ > kCopyPatienceS) {
      enter(State::kSearching);
    }
    return {};
  }
  if (seen.copy.value_or(false) && state_ != State::kTracking) {
    enter(State::kCopied);
    return {};
  }
  if (const auto& room = seen.evidence.room; room && seen.may_move) {
    enter(given() ? State::kGiven : State::kTracking);
    return {Action::Kind::kRestore, room->first_tap, room->inverted ? -1.0F : 1.0F};
  }
  return taps_trusted() ? track(seen) : seek(seen);
}

EchoState::Action EchoState::seek(const Observation& seen) {
  const std::optional<Arrival>& arrival = seen.evidence.arrival;
  if (arrival && (seen.may_move || seen.place != Place::kElsewhere)) {
    unconfirmed_s_ = 0.0;
    const bool sharper = arrival->kind == Arrival::Kind::kSharp && state_ != State::kLearning;
    if (!echo_found() || (seen.may_move && (sharper || seen.place != Place::kAtTheDelay))) {
      return learn(seen);
    }
  } else if (state_ == State::kReversed) {
    // A voice that comes back without a room shows its direction only now and then.
    unconfirmed_s_ = seen.evidence.reversal == Reversal::kNone ? unconfirmed_s_ : 0.0;
  } else if (seen.evidence.reversal == Reversal::kCertain &&
             (!echo_found() || (state_ == State::kHeard && !seen.proven))) {
    enter(State::kReversed);
  }

  unconfirmed_s_ = seen.alike && echo_found() ? 0.0 : unconfirmed_s_;
  if (seen.proven && seen.fits && state_ != State::kReversed) {
    enter(State::kTracking);
  } else if (seen.far_rose && (state_ == State::kSearching || state_ == State::kAbsent)) {
    enter(State::kSearching);
  } else if (state_ != State::kAbsent && unconfirmed_s_ > patience_s(state_)) {
    enter(State::kAbsent);
  }
  const std::optional<float>& failure = seen.evidence.failure;
  return failure ? Action{Action::Kind::kShrink, 0.0, *failure} : Action{};
}

EchoState::Action EchoState::learn(const Observation& seen) {
  const Arrival& arrival = *seen.evidence.arrival;
  const bool sharp = arrival.kind == Arrival::Kind::kSharp;
  const bool keep_taps = seen.place == Place::kAtTheDelay
                             ? seen.fits || echo_found()
                             : seen.place == Place::kWithinTheTaps && seen.fits;
  enter(sharp ? State::kLearning : State::kHeard);
  return {Action::Kind::kLearn, arrival.delay, keep_taps ? 1.0F : 0.0F, sharp};
}

EchoState::Action EchoState::track(const Observation& seen) {
  const Evidence& evidence = seen.evidence;
  unconfirmed_s_ = seen.proven ? 0.0 : unconfirmed_s_;
  if (evidence.failure) {
    enter(State::kLost);
    return {Action::Kind::kDoubt, 0.0, *evidence.failure};
  }
  if (unconfirmed_s_ > kPatienceS) {
    enter(State::kLearning);
    return {};
  }
  if (evidence.gain) {
    return {Action::Kind::kRescale, 0.0, *evidence.gain};
  }
  if (state_ == State::kGiven) {
    if (seen.proven && seen.fits) {
      enter(State::kTracking);
    } else if (evidence.arrival && !seen.fits &&
               (seen.may_move || seen.place != Place::kElsewhere)) {
      return learn(seen);
    }
    return {};
  }
  // Taps can cancel a steady tone at any delay.
  if (evidence.arrival && evidence.arrival->kind == Arrival::Kind::kOnset && seen.may_move &&
      seen.place == Place::kElsewhere) {
    return learn(seen);
  }
  if (!seen.fits) {
    return {};
  }
  if (evidence.arrival && evidence.arrival->kind == Arrival::Kind::kSharp && seen.may_move &&
      seen.place != Place::kAtTheDelay) {
    return {Action::Kind::kCover, evidence.arrival->delay};
  }
  // Each of these two takes as long as the rest of a block, so they take turns.
  untidied_s_ += block_s_;
  if (std::exchange(tidied_, false)) {
    return {Action::Kind::kRemember};
  }
  if (untidied_s_ > kRememberS) {
    untidied_s_ = 0.0;
    tidied_ = true;
    return {Action::Kind::kTidy};
  }
  return {};
}

void EchoState::enter(State state) {
  state_ = state;
  talk_s_ = unconfirmed_s_ = untidied_s_ = 0.0;
  tidied_ = false;
}

}  // namespace mpfkf
