#include "control/echo_state.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

using State = EchoState::State;

// A belief ends after this much of the far end's talk without evidence for it: the longest delay
// and the time to find it, and for an echo that was there, a stretch of double talk.
constexpr double kPatienceS = 2.0;
constexpr double kEchoPatienceS = 4.0;
// A direct path is never chance. If the taps cannot learn it, the device hides it most of the time.
constexpr double kDirectPathPatienceS = 20.0;
// A copy has ended when the two have differed for this long.
constexpr double kCopyPatienceS = 0.1;
// The direction of a peak before the reference is averaged over this time. Above the second value
// it is a true echo, and below the third a reversed one.
constexpr double kDirectionS = 0.4;
constexpr float kForwards = 0.7F;
constexpr float kBackwards = -0.3F;
// Taps that fit are realigned and remembered this often.
constexpr double kRememberS = 0.4;
// Other taps are as good as the known room within this; each offer of them takes this off its
// merit.
constexpr float kAsGoodDb = 6.0F;
constexpr float kForgottenDb = 0.5F;
// A room that has failed its probation is not put back within so many frames of that place, for
// this much talk. It would undo what has been learnt of the true one.
constexpr double kSameFrames = 4.0;
constexpr double kRetryS = 1.5;
// A filter that removes this much leaves no second loudspeaker that is worth learning.
constexpr float kEnoughDb = 30.0F;

// A filter that removes this much has a true echo, at the right rate.
constexpr float kWellDb = 20.0F;
// More than this part of a response before its peak is no room's, where two estimates agree this
// far. It takes more where they scatter more.
constexpr float kPrecursorShare = 0.02F;
constexpr float kAgreement = 0.8F;
// A mistake here lets all echo through. So it takes this many readings in a row, and a microphone
// that has on the whole held no more than the reference, as it does of a room's tail or of a near
// end's voice.
constexpr int kPrecursors = 3;
constexpr float kMostExcess = 0.1F;
// After this much talk, a reference at the wrong rate has left the range of delays.
constexpr double kWrongRateS = 20.0;

double patience_s(State state) {
  if (state == State::kCopied) {
    return kCopyPatienceS;
  }
  if (state == State::kLearning) {
    return kDirectPathPatienceS;
  }
  return state >= State::kHeard ? kEchoPatienceS : kPatienceS;
}

}  // namespace

Action EchoState::update(const Observation& seen) {
  if (seen.far_talks) {
    talk_s_ += tick_s_;
    unconfirmed_s_ += tick_s_;
    all_talk_s_ += tick_s_;
    retry_s_ -= tick_s_;
  }
  const Change change = change_.update(seen.score, seen.erle.useful_gain);
  const std::optional<Candidate> found = weigh_direction(seen);
  if (weigh_wiring(seen)) {
    return {};
  }
  if (const std::optional<RoomMatch>& room = seen.delay.room;
      room && seen.may_move &&
      (retry_s_ <= 0.0 || std::abs(room->first_tap - restored_at_) > kSameFrames)) {
    return restore(*room);
  }
  return taps_trusted() ? track(seen, found, change) : seek(seen, found, change);
}

// Returns whether the reference is a microphone, of which no echo is to be looked for.
bool EchoState::weigh_wiring(const Observation& seen) {
  if (tracking() && seen.erle.best_db > kWellDb && talk_s_ > kPatienceS) {
    cancelled_well_ = true;
  }
  speed_ = cancelled_well_ ? 1.0 : seen.speed.value_or(speed_);
  if (seen.precursor) {
    weigh_precursor(*seen.precursor, seen.erle.best_db);
  }
  // Swapped ends have a precursor too, so it counts only against what looks like a true echo.
  if (precursors_ >= kPrecursors && state_ != State::kOverheard &&
      (echo_found() || direction_ >= kForwards)) {
    enter(State::kOverheard);
  }
  if (state_ != State::kCopied && state_ != State::kOverheard) {
    return false;
  }
  if (unconfirmed_s_ > patience_s(state_)) {
    enter(State::kSearching);
  }
  return true;
}

void EchoState::weigh_precursor(const Precursor& precursor, float erle_db) {
  smooth(excess_, precursor.excess, 1.0F / ++excess_readings_);
  if (state_ == State::kOverheard) {
    const bool holds = precursor.share > 0.5F * kPrecursorShare && excess_ < 2.0F * kMostExcess;
    unconfirmed_s_ = holds ? 0.0 : unconfirmed_s_;
    return;
  }
  const float scatter = std::max(1.0F, (1.0F - precursor.agreement) / (1.0F - kAgreement));
  const bool shows = precursor.share > kPrecursorShare * scatter * scatter &&
                     excess_ < kMostExcess && erle_db < kWellDb;
  precursors_ = shows ? precursors_ + 1 : 0;
}

bool EchoState::may_be_wrong_rate() const {
  return !cancelled_well_ && (state_ <= State::kAbsent || state_ == State::kHeard) &&
         speed_ == 1.0 && all_talk_s_ < kWrongRateS;
}

// Returns the arrival that counts. While the direction of a peak before the reference is in doubt,
// the microphone is left alone.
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
    unconfirmed_s_ = 0.0;
    const bool sharper = found->arrival.kind == Arrival::Kind::kSharp && state_ != State::kLearning;
    if (!echo_found() || (seen.may_move && (sharper || found->place != Place::kAtTheDelay))) {
      return learn(*found);
    }
  } else if (seen.delay.early && state_ == State::kReversed) {
    // A voice that comes back without a room shows its direction only now and then.
    unconfirmed_s_ = direction_ <= -kBackwards ? 0.0 : unconfirmed_s_;
  } else if (seen.delay.early && direction_ < kBackwards &&
             (!echo_found() || (state_ == State::kHeard && !change_.proven()))) {
    enter(State::kReversed);
  }

  if (change_.proven() && change_.fits() && !miswired()) {
    enter(State::kTracking);
  } else if (state_ != State::kAbsent && unconfirmed_s_ > patience_s(state_)) {
    enter(State::kAbsent);
  }
  return change.kind == Change::Kind::kPath ? Action{Action::Kind::kShrink, 0.0, change.factor}
                                            : Action{};
}

Action EchoState::track(const Observation& seen, const std::optional<Candidate>& found,
                        Change change) {
  unconfirmed_s_ = change_.proven() ? 0.0 : unconfirmed_s_;
  if (change.kind == Change::Kind::kPath) {
    retry_s_ = change.on_probation ? kRetryS : retry_s_;
    lose_path();
    return {Action::Kind::kDoubt, 0.0, change.factor};
  }
  if (unconfirmed_s_ > kPatienceS) {
    enter(State::kLearning);
    return {};
  }
  if (change.kind == Change::Kind::kGain) {
    return {Action::Kind::kRescale, 0.0, change.factor};
  }
  if (given()) {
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
    return {Action::Kind::kAddLoudspeaker, found->arrival.delay,
            std::pow(10.0F, -0.1F * seen.erle.best_db)};
  }
  // Each of these two takes as long as the rest of a block, so they take turns.
  fit_s_ += tick_s_;
  if (std::exchange(realigned_, false)) {
    return remember(seen.erle.best_db);
  }
  if (fit_s_ > kRememberS) {
    fit_s_ = 0.0;
    realigned_ = true;
    return {Action::Kind::kRealign};
  }
  return {};
}

Action EchoState::learn(const Candidate& found) {
  const bool sharp = found.arrival.kind == Arrival::Kind::kSharp;
  const bool keep_taps = found.place == Place::kAtTheDelay
                             ? change_.fits() || (echo_found() && !(given() && change_.failing()))
                             : found.place == Place::kWithinTheTaps && change_.fits();
  if (!keep_taps) {
    change_.reset();
  }
  taps_are_known_ = false;
  enter(sharp ? State::kLearning : State::kHeard);
  return {Action::Kind::kLearn, found.arrival.delay, keep_taps ? 1.0F : 0.0F, sharp};
}

// What is learnt while the echo is faint, or has only begun to be, does not replace a good room.
Action EchoState::remember(float erle_db) {
  const float known_db = known_erle_db_.value_or(0.0F);
  const bool worth = taps_are_known_ || erle_db > known_db - kAsGoodDb;
  known_erle_db_ = std::max(known_db - kForgottenDb, worth ? erle_db : 0.0F);
  if (!worth) {
    return {};
  }
  return {std::exchange(taps_are_known_, true) ? Action::Kind::kRemember
                                               : Action::Kind::kRememberAnother};
}

Action EchoState::restore(const RoomMatch& room) {
  enter(given() ? State::kGiven : State::kTracking);
  change_.start_probation();
  restored_at_ = room.first_tap;
  direction_ = 0.0F;
  taps_are_known_ = true;
  return {Action::Kind::kRestore, room.first_tap, room.inverted ? -1.0F : 1.0F};
}

void EchoState::note_copy() {
  if (state_ == State::kCopied) {
    unconfirmed_s_ = 0.0;
  } else if (!tracking()) {
    enter(State::kCopied);
  }
}

void EchoState::note_divergence() {
  if (echo_found()) {
    lose_path();
  }
}

bool EchoState::note_given_taps() {
  taps_are_known_ = !known_erle_db_ || given();
  known_erle_db_ = known_erle_db_.value_or(0.0F);
  change_.start_probation();
  direction_ = 0.0F;
  enter(State::kGiven);
  return taps_are_known_;
}

void EchoState::lose_path() {
  enter(State::kLost);
  change_.reset();
  direction_ = 0.0F;
  taps_are_known_ = false;
}

void EchoState::enter(State state) {
  state_ = state;
  talk_s_ = unconfirmed_s_ = fit_s_ = 0.0;
  realigned_ = false;
  precursors_ = 0;
}

}  // namespace mpfkf
