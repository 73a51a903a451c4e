// One test for each row of the table of transitions in docs/algorithm.md, in its order.

#include "control/echo_state.h"

#include <gtest/gtest.h>

#include <cmath>

namespace mpfkf::test {
namespace {

using State = Belief::State;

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

template <typename Kind>
bool is(const Action& asked) {
  return std::holds_alternative<Kind>(asked);
}

class Transitions : public testing::Test {
 protected:
  void repeat(const Observation& seen, double seconds) {
    for (long tick = 0; tick < std::lround(seconds / kTickS); ++tick) {
      control.update(seen);
    }
  }

  /// Repeats an observation until there is an action or another state, or for a minute.
  double seconds_to_react(const Observation& seen) {
    const State before = state_now();
    int ticks = 0;
    do {
      last = control.update(seen);
    } while (++ticks * kTickS < 60.0 && is<action::None>(last) && state_now() == before);
    return ticks * kTickS;
  }

  void reach(State state) {
    control.reset();
    if (state == State::kAbsent) {
      seconds_to_react(talk());
    } else if (state == State::kReversed) {
      seconds_to_react(early_peak(-2.0F));
    } else if (state == State::kHeard) {
      control.update(arrival(Arrival::Kind::kRough, Place::kElsewhere));
    } else if (state == State::kLearning) {
      control.update(arrival(Arrival::Kind::kSharp, Place::kElsewhere));
    } else if (state == State::kGiven) {
      control.note_given_taps();
    } else if (state != State::kSearching) {
      seconds_to_react(fit());
    }
    if (state == State::kLost) {
      seconds_to_react(failure());
    }
    ASSERT_EQ(state_now(), state);
  }

  State state_now() const { return control.belief().state(); }

  /// The last action, which must be of this kind.
  template <typename Kind>
  Kind asked() const {
    return std::get<Kind>(last);
  }

  EchoState control{kTickS};
  Action last;
};

TEST_F(Transitions, TapsFromOutsideAreGivenAndDoNotReplaceALearntRoom) {
  EXPECT_TRUE(is<action::Remember>(control.note_given_taps()));
  EXPECT_TRUE(control.belief().taps_trusted());
  reach(State::kTracking);
  repeat(fit(), 1.0);
  EXPECT_TRUE(is<action::None>(control.note_given_taps()));
  EXPECT_EQ(state_now(), State::kGiven);
}

TEST_F(Transitions, ADivergenceLosesTheEchoThatWasFound) {
  control.note_divergence();
  EXPECT_EQ(state_now(), State::kSearching);
  reach(State::kTracking);
  control.note_divergence();
  EXPECT_EQ(state_now(), State::kLost);
}

TEST_F(Transitions, TheKnownRoomIsPutBackWhereItIsHeard) {
  for (const State from : {State::kAbsent, State::kReversed, State::kLost, State::kGiven}) {
    reach(from);
    last = control.update(known_room(true));
    EXPECT_EQ(state_now(), from == State::kGiven ? from : State::kTracking);
    EXPECT_EQ(asked<action::Restore>().first_tap, kDelay);
    EXPECT_TRUE(asked<action::Restore>().inverted);
  }
}

TEST_F(Transitions, AFailureLosesTrustedTaps) {
  reach(State::kTracking);
  EXPECT_EQ(seconds_to_react(failure()), kTickS);
  EXPECT_EQ(state_now(), State::kLost);
  EXPECT_EQ(asked<action::Doubt>().gain, 0.25F);
}

TEST_F(Transitions, ARoomThatCancelsNoBinDeeplyFailsItsProbationAndHasToWait) {
  control.update(known_room());
  Observation shallow = fit(3.0F);
  shallow.score->deep_bins = 5.0F;
  EXPECT_NEAR(seconds_to_react(shallow), 0.1, kTickS);
  EXPECT_EQ(state_now(), State::kLost);
  EXPECT_NEAR(seconds_to_react(known_room()), 1.5, 2 * kTickS);
  EXPECT_TRUE(is<action::Restore>(last));
}

TEST_F(Transitions, TrustedTapsThatProveNothingAreLearntAnew) {
  reach(State::kGiven);
  repeat({}, 30.0);
  EXPECT_NEAR(seconds_to_react(talk()), 2.0, 2 * kTickS);
  EXPECT_EQ(state_now(), State::kLearning);
}

TEST_F(Transitions, AStepOfTheGainRescalesTrustedTaps) {
  reach(State::kTracking);
  Observation louder = fit();
  louder.score->bits = 100.0F;
  louder.score->best_gain = 2.0F;
  last = control.update(louder);
  EXPECT_EQ(state_now(), State::kTracking);
  EXPECT_EQ(asked<action::Rescale>().gain, 2.0F);
}

TEST_F(Transitions, GivenTapsThatFitAreTracked) {
  reach(State::kGiven);
  EXPECT_LT(seconds_to_react(fit()), 0.2);
  EXPECT_EQ(state_now(), State::kTracking);
}

TEST_F(Transitions, GivenTapsThatDoNotFitYieldToAnArrival) {
  reach(State::kGiven);
  last = control.update(arrival(Arrival::Kind::kSharp, Place::kElsewhere));
  EXPECT_EQ(state_now(), State::kLearning);
  EXPECT_FALSE(asked<action::Learn>().keep_taps);
}

TEST_F(Transitions, OnsetsOutsideTheTapsOutweighTheirFit) {
  reach(State::kTracking);
  control.update(arrival(Arrival::Kind::kOnset, Place::kWithinTheTaps, fit()));
  EXPECT_EQ(state_now(), State::kTracking);
  last = control.update(arrival(Arrival::Kind::kOnset, Place::kElsewhere, fit()));
  EXPECT_EQ(state_now(), State::kHeard);
  EXPECT_TRUE(is<action::Learn>(last));
}

TEST_F(Transitions, AnotherDirectPathIsASecondLoudspeakerUnlessLittleIsLeft) {
  reach(State::kTracking);
  EXPECT_TRUE(is<action::None>(
      control.update(arrival(Arrival::Kind::kSharp, Place::kElsewhere, fit(35.0F)))));
  last = control.update(arrival(Arrival::Kind::kSharp, Place::kElsewhere, fit(10.0F)));
  EXPECT_EQ(state_now(), State::kTracking);
  EXPECT_EQ(asked<action::AddLoudspeaker>().delay, kDelay);
  EXPECT_FLOAT_EQ(asked<action::AddLoudspeaker>().power_share, 0.1F);
}

TEST_F(Transitions, TapsThatFitAreRealignedAndThenRemembered) {
  reach(State::kTracking);
  for (const bool same_room : {false, true, true}) {
    EXPECT_NEAR(seconds_to_react(fit()), 0.4, 2 * kTickS);
    EXPECT_TRUE(is<action::Realign>(last));
    EXPECT_EQ(std::get<action::Remember>(control.update(fit())).same_room, same_room);
  }
}

TEST_F(Transitions, FarWorseTapsDoNotReplaceTheKnownRoomAtOnce) {
  reach(State::kTracking);
  repeat(fit(30.0F), 1.0);
  control.note_divergence();
  seconds_to_react(fit(10.0F));
  seconds_to_react(fit(10.0F));
  ASSERT_TRUE(is<action::Realign>(last));
  EXPECT_TRUE(is<action::None>(control.update(fit(10.0F))));
}

TEST_F(Transitions, ANewOrASharperArrivalIsLearnt) {
  for (const State from : {State::kSearching, State::kAbsent, State::kReversed, State::kLost}) {
    reach(from);
    last = control.update(arrival(Arrival::Kind::kRough, Place::kElsewhere));
    EXPECT_EQ(state_now(), State::kHeard);
    EXPECT_TRUE(is<action::Learn>(last));
    EXPECT_EQ(asked<action::Learn>().delay, kDelay);
    EXPECT_TRUE(
        is<action::None>(control.update(arrival(Arrival::Kind::kRough, Place::kAtTheDelay))));
    last = control.update(arrival(Arrival::Kind::kSharp, Place::kAtTheDelay));
    EXPECT_EQ(state_now(), State::kLearning);
    EXPECT_TRUE(asked<action::Learn>().sharp);
    EXPECT_TRUE(asked<action::Learn>().keep_taps);
  }
}

TEST_F(Transitions, AFixedDelayIsNotLeft) {
  for (Observation seen : {arrival(Arrival::Kind::kSharp, Place::kElsewhere), known_room()}) {
    seen.may_move = false;
    EXPECT_TRUE(is<action::None>(control.update(seen)));
    EXPECT_EQ(state_now(), State::kSearching);
  }
}

TEST_F(Transitions, AnEarlyPeakThatPointsForwardsIsAnArrival) {
  EXPECT_LT(seconds_to_react(early_peak(2.0F)), 0.2);
  EXPECT_EQ(state_now(), State::kLearning);
  EXPECT_EQ(asked<action::Learn>().delay, -kDelay);
}

TEST_F(Transitions, AnEarlyPeakThatPointsBackwardsIsReversedWhileItLasts) {
  for (const State from : {State::kSearching, State::kAbsent, State::kHeard}) {
    reach(from);
    EXPECT_LT(seconds_to_react(early_peak(-2.0F)), 0.2);
    repeat(early_peak(0.0F), 10.0);
    EXPECT_EQ(state_now(), State::kReversed);
  }
  repeat(fit(), 1.0);
  EXPECT_EQ(state_now(), State::kReversed);
}

TEST_F(Transitions, AFitThatLastsIsTracked) {
  for (const State from :
       {State::kSearching, State::kAbsent, State::kHeard, State::kLearning, State::kLost}) {
    reach(from);
    const double seconds = seconds_to_react(fit());
    EXPECT_GT(seconds, 0.1);
    EXPECT_LT(seconds, 0.2);
    EXPECT_EQ(state_now(), State::kTracking);
  }
}

TEST_F(Transitions, TalkWithoutEvidenceMeansNoEcho) {
  for (const auto& [from, patience_s] : {std::pair{State::kSearching, 2.0},
                                         {State::kReversed, 2.0},
                                         {State::kHeard, 4.0},
                                         {State::kLost, 4.0},
                                         {State::kLearning, 20.0}}) {
    reach(from);
    repeat({}, 30.0);
    EXPECT_NEAR(seconds_to_react(talk()), patience_s, 2 * kTickS);
    EXPECT_EQ(state_now(), State::kAbsent);
  }
}

TEST_F(Transitions, UntrustedTapsThatFailAreShrunk) {
  reach(State::kLearning);
  last = control.update(failure());
  EXPECT_EQ(state_now(), State::kLearning);
  EXPECT_TRUE(is<action::Shrink>(last));
}

TEST_F(Transitions, NoGuessAtTheWiringChangesThem) {
  reach(State::kLearning);
  Observation suspect = fit(10.0F);
  suspect.precursor = Precursor{0.1F, 0.9F};
  suspect.speed = 1.088;
  for (int tick = 0; tick < 20; ++tick) {
    control.note_copy();
    control.update(suspect);
  }
  EXPECT_NE(control.wiring().verdict(control.belief()), Wiring::kPlausible);
  EXPECT_EQ(state_now(), State::kTracking);
}

}  // namespace
}  // namespace mpfkf::test
