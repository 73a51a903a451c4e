// One test for each row of the table of transitions in docs/algorithm.md, in its order.

#include "control/echo_state.h"

#include <gtest/gtest.h>

#include <cmath>

namespace mpfkf::test {
namespace {

using Kind = Action::Kind;
using State = EchoState::State;

constexpr double kTickS = 0.016;
constexpr double kDelay = 800.0;

Observation talk() {
  Observation seen;
  seen.far_talks = true;
  return seen;
}

Observation fit(float erle_db = 25.0F) {
  Observation seen = talk();
  seen.score = EchoScore{500.0F, 0.0F, erle_db, true, 1.0F, 500.0F, 100.0F, 80.0F};
  seen.erle = {erle_db, 1.0F};
  return seen;
}

Observation failure() {
  Observation seen = talk();
  seen.score = EchoScore{-200.0F, 0.0F, -3.0F, true, 0.0F, 0.0F, 100.0F, 0.0F};
  seen.erle.useful_gain = 0.25F;
  return seen;
}

Observation arrival(Arrival::Kind kind, Place place, Observation seen = talk()) {
  seen.delay.arrival = Arrival{kDelay, kind};
  seen.arrival_place = place;
  return seen;
}

Observation early_peak(float direction) {
  Observation seen = talk();
  seen.delay.early = EarlyPeak{{-kDelay, Arrival::Kind::kSharp}, direction};
  return seen;
}

Observation known_room(bool inverted = false) {
  Observation seen = talk();
  seen.delay.room = RoomMatch{kDelay, inverted};
  return seen;
}

Observation precursor(float share, float agreement = 0.9F, float excess = 0.0F) {
  Observation seen = talk();
  seen.precursor = Precursor{share, agreement, excess};
  return seen;
}

class Belief : public testing::Test {
 protected:
  void repeat(const Observation& seen, double seconds) {
    for (long tick = 0; tick < std::lround(seconds / kTickS); ++tick) {
      belief.update(seen);
    }
  }

  /// Repeats an observation until there is an action or another state, or for a minute.
  double seconds_to_react(const Observation& seen) {
    const State before = belief.state();
    int ticks = 0;
    do {
      action = belief.update(seen);
    } while (++ticks * kTickS < 60.0 && action.kind == Kind::kNone && belief.state() == before);
    return ticks * kTickS;
  }

  void reach(State state) {
    belief.reset();
    if (state == State::kAbsent) {
      seconds_to_react(talk());
    } else if (state == State::kReversed) {
      seconds_to_react(early_peak(-2.0F));
    } else if (state == State::kCopied) {
      belief.note_copy();
    } else if (state == State::kOverheard) {
      belief.update(arrival(Arrival::Kind::kSharp, Place::kElsewhere));
      seconds_to_react(precursor(0.1F));
    } else if (state == State::kHeard) {
      belief.update(arrival(Arrival::Kind::kRough, Place::kElsewhere));
    } else if (state == State::kLearning) {
      belief.update(arrival(Arrival::Kind::kSharp, Place::kElsewhere));
    } else if (state == State::kGiven) {
      belief.note_given_taps();
    } else if (state != State::kSearching) {
      seconds_to_react(fit());
    }
    if (state == State::kLost) {
      seconds_to_react(failure());
    }
    ASSERT_EQ(belief.state(), state);
  }

  EchoState belief{kTickS};
  Action action;
};

TEST_F(Belief, ACopyIsBelievedUnlessTheTapsCancel) {
  for (const State from : {State::kSearching, State::kLearning, State::kGiven, State::kTracking}) {
    reach(from);
    belief.note_copy();
    EXPECT_EQ(belief.state(), from == State::kTracking ? from : State::kCopied);
  }
}

TEST_F(Belief, TapsFromOutsideAreGivenAndDoNotReplaceALearntRoom) {
  EXPECT_TRUE(belief.note_given_taps());
  EXPECT_TRUE(belief.taps_trusted());
  reach(State::kTracking);
  repeat(fit(), 1.0);
  EXPECT_FALSE(belief.note_given_taps());
  EXPECT_EQ(belief.state(), State::kGiven);
}

TEST_F(Belief, ADivergenceLosesTheEchoThatWasFound) {
  belief.note_divergence();
  EXPECT_EQ(belief.state(), State::kSearching);
  reach(State::kTracking);
  belief.note_divergence();
  EXPECT_EQ(belief.state(), State::kLost);
}

TEST_F(Belief, APrecursorMeansASecondMicrophone) {
  reach(State::kLearning);
  repeat(precursor(0.015F), 1.0);
  repeat(precursor(0.1F, 0.5F), 1.0);
  Observation cancelled = precursor(0.1F);
  cancelled.erle.best_db = 25.0F;
  repeat(cancelled, 1.0);
  EXPECT_EQ(belief.state(), State::kLearning);
  EXPECT_EQ(seconds_to_react(precursor(0.1F)), 3 * kTickS);
  EXPECT_EQ(belief.state(), State::kOverheard);

  reach(State::kLearning);
  repeat(precursor(0.1F, 0.9F, 0.3F), 1.0);
  EXPECT_EQ(belief.state(), State::kLearning);
}

TEST_F(Belief, APrecursorCountsAgainstAnEarlyPeakOnlyOnceThatPointsForwards) {
  reach(State::kReversed);
  repeat(precursor(0.1F), 0.1);
  EXPECT_EQ(belief.state(), State::kReversed);
  seconds_to_react(early_peak(2.0F));
  EXPECT_EQ(belief.state(), State::kOverheard);
}

TEST_F(Belief, ACopyOrAPrecursorThatEndsStartsTheSearchAgain) {
  reach(State::kCopied);
  EXPECT_NEAR(seconds_to_react(known_room()), 0.1, kTickS);
  EXPECT_EQ(belief.state(), State::kSearching);
  reach(State::kOverheard);
  repeat(precursor(0.015F), 10.0);
  EXPECT_NEAR(seconds_to_react(precursor(0.005F)), 2.0, 2 * kTickS);
  EXPECT_EQ(belief.state(), State::kSearching);
}

TEST_F(Belief, TheKnownRoomIsPutBackWhereItIsHeard) {
  for (const State from : {State::kAbsent, State::kReversed, State::kLost, State::kGiven}) {
    reach(from);
    action = belief.update(known_room(true));
    EXPECT_EQ(belief.state(), from == State::kGiven ? from : State::kTracking);
    EXPECT_EQ(action.kind, Kind::kRestore);
    EXPECT_EQ(action.delay, kDelay);
    EXPECT_EQ(action.factor, -1.0F);
  }
}

TEST_F(Belief, AFailureLosesTrustedTaps) {
  reach(State::kTracking);
  EXPECT_EQ(seconds_to_react(failure()), kTickS);
  EXPECT_EQ(belief.state(), State::kLost);
  EXPECT_EQ(action.kind, Kind::kDoubt);
  EXPECT_EQ(action.factor, 0.25F);
}

TEST_F(Belief, ARoomThatCancelsNoBinDeeplyFailsItsProbationAndHasToWait) {
  belief.update(known_room());
  Observation shallow = fit(3.0F);
  shallow.score->deep_bins = 5.0F;
  EXPECT_NEAR(seconds_to_react(shallow), 0.1, kTickS);
  EXPECT_EQ(belief.state(), State::kLost);
  EXPECT_NEAR(seconds_to_react(known_room()), 1.5, 2 * kTickS);
  EXPECT_EQ(action.kind, Kind::kRestore);
}

TEST_F(Belief, TrustedTapsThatProveNothingAreLearntAnew) {
  reach(State::kGiven);
  repeat({}, 30.0);
  EXPECT_NEAR(seconds_to_react(talk()), 2.0, 2 * kTickS);
  EXPECT_EQ(belief.state(), State::kLearning);
}

TEST_F(Belief, AStepOfTheGainRescalesTrustedTaps) {
  reach(State::kTracking);
  Observation louder = fit();
  louder.score->bits = 100.0F;
  louder.score->best_gain = 2.0F;
  action = belief.update(louder);
  EXPECT_EQ(belief.state(), State::kTracking);
  EXPECT_EQ(action.kind, Kind::kRescale);
  EXPECT_EQ(action.factor, 2.0F);
}

TEST_F(Belief, GivenTapsThatFitAreTracked) {
  reach(State::kGiven);
  EXPECT_LT(seconds_to_react(fit()), 0.2);
  EXPECT_EQ(belief.state(), State::kTracking);
}

TEST_F(Belief, GivenTapsThatDoNotFitYieldToAnArrival) {
  reach(State::kGiven);
  action = belief.update(arrival(Arrival::Kind::kSharp, Place::kElsewhere));
  EXPECT_EQ(belief.state(), State::kLearning);
  EXPECT_EQ(action.kind, Kind::kLearn);
  EXPECT_EQ(action.factor, 0.0F);
}

TEST_F(Belief, OnsetsOutsideTheTapsOutweighTheirFit) {
  reach(State::kTracking);
  belief.update(arrival(Arrival::Kind::kOnset, Place::kWithinTheTaps, fit()));
  EXPECT_EQ(belief.state(), State::kTracking);
  action = belief.update(arrival(Arrival::Kind::kOnset, Place::kElsewhere, fit()));
  EXPECT_EQ(belief.state(), State::kHeard);
  EXPECT_EQ(action.kind, Kind::kLearn);
}

TEST_F(Belief, AnotherDirectPathIsASecondLoudspeakerUnlessLittleIsLeft) {
  reach(State::kTracking);
  EXPECT_EQ(belief.update(arrival(Arrival::Kind::kSharp, Place::kElsewhere, fit(35.0F))).kind,
            Kind::kNone);
  action = belief.update(arrival(Arrival::Kind::kSharp, Place::kElsewhere, fit(10.0F)));
  EXPECT_EQ(belief.state(), State::kTracking);
  EXPECT_EQ(action.kind, Kind::kAddLoudspeaker);
  EXPECT_EQ(action.delay, kDelay);
  EXPECT_FLOAT_EQ(action.factor, 0.1F);
}

TEST_F(Belief, TapsThatFitAreRealignedAndThenRemembered) {
  reach(State::kTracking);
  for (const Kind kind : {Kind::kRememberAnother, Kind::kRemember, Kind::kRemember}) {
    EXPECT_NEAR(seconds_to_react(fit()), 0.4, 2 * kTickS);
    EXPECT_EQ(action.kind, Kind::kRealign);
    EXPECT_EQ(belief.update(fit()).kind, kind);
  }
}

TEST_F(Belief, FarWorseTapsDoNotReplaceTheKnownRoomAtOnce) {
  reach(State::kTracking);
  repeat(fit(30.0F), 1.0);
  belief.note_divergence();
  seconds_to_react(fit(10.0F));
  seconds_to_react(fit(10.0F));
  ASSERT_EQ(action.kind, Kind::kRealign);
  EXPECT_EQ(belief.update(fit(10.0F)).kind, Kind::kNone);
}

TEST_F(Belief, ANewOrASharperArrivalIsLearnt) {
  for (const State from : {State::kSearching, State::kAbsent, State::kReversed, State::kLost}) {
    reach(from);
    action = belief.update(arrival(Arrival::Kind::kRough, Place::kElsewhere));
    EXPECT_EQ(belief.state(), State::kHeard);
    EXPECT_EQ(action.kind, Kind::kLearn);
    EXPECT_EQ(action.delay, kDelay);
    EXPECT_EQ(belief.update(arrival(Arrival::Kind::kRough, Place::kAtTheDelay)).kind, Kind::kNone);
    action = belief.update(arrival(Arrival::Kind::kSharp, Place::kAtTheDelay));
    EXPECT_EQ(belief.state(), State::kLearning);
    EXPECT_TRUE(action.sharp);
    EXPECT_EQ(action.factor, 1.0F);
  }
}

TEST_F(Belief, AFixedDelayIsNotLeft) {
  for (Observation seen : {arrival(Arrival::Kind::kSharp, Place::kElsewhere), known_room()}) {
    seen.may_move = false;
    EXPECT_EQ(belief.update(seen).kind, Kind::kNone);
    EXPECT_EQ(belief.state(), State::kSearching);
  }
}

TEST_F(Belief, AnEarlyPeakThatPointsForwardsIsAnArrival) {
  EXPECT_LT(seconds_to_react(early_peak(2.0F)), 0.2);
  EXPECT_EQ(belief.state(), State::kLearning);
  EXPECT_EQ(action.delay, -kDelay);
}

TEST_F(Belief, AnEarlyPeakThatPointsBackwardsIsReversedWhileItLasts) {
  for (const State from : {State::kSearching, State::kAbsent, State::kHeard}) {
    reach(from);
    EXPECT_LT(seconds_to_react(early_peak(-2.0F)), 0.2);
    repeat(early_peak(0.0F), 10.0);
    EXPECT_EQ(belief.state(), State::kReversed);
  }
  repeat(fit(), 1.0);
  EXPECT_EQ(belief.state(), State::kReversed);
}

TEST_F(Belief, AFitThatLastsIsTracked) {
  for (const State from :
       {State::kSearching, State::kAbsent, State::kHeard, State::kLearning, State::kLost}) {
    reach(from);
    const double seconds = seconds_to_react(fit());
    EXPECT_GT(seconds, 0.1);
    EXPECT_LT(seconds, 0.2);
    EXPECT_EQ(belief.state(), State::kTracking);
  }
}

TEST_F(Belief, TalkWithoutEvidenceMeansNoEcho) {
  for (const auto& [from, patience_s] : {std::pair{State::kSearching, 2.0},
                                         {State::kReversed, 2.0},
                                         {State::kHeard, 4.0},
                                         {State::kLost, 4.0},
                                         {State::kLearning, 20.0}}) {
    reach(from);
    repeat({}, 30.0);
    EXPECT_NEAR(seconds_to_react(talk()), patience_s, 2 * kTickS);
    EXPECT_EQ(belief.state(), State::kAbsent);
  }
}

TEST_F(Belief, UntrustedTapsThatFailAreShrunk) {
  reach(State::kLearning);
  action = belief.update(failure());
  EXPECT_EQ(belief.state(), State::kLearning);
  EXPECT_EQ(action.kind, Kind::kShrink);
}

TEST_F(Belief, AWrongRateIsBelievedUntilTheEchoIsCancelledWell) {
  Observation fast = talk();
  fast.speed = 1.088;
  belief.update(fast);
  belief.update(talk());
  EXPECT_EQ(belief.reference_speed(), 1.088);
  repeat(fit(), 3.0);
  EXPECT_EQ(belief.reference_speed(), 1.0);
  EXPECT_FALSE(belief.may_be_wrong_rate());
  EXPECT_FALSE(belief.may_be_second_microphone());
}

}  // namespace
}  // namespace mpfkf::test
