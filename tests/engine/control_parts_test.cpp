// The three parts of EchoState, each by itself.

#include <gtest/gtest.h>

#include <cmath>

#include "control/belief.h"
#include "control/room_ledger.h"
#include "control/wiring_check.h"

namespace mpfkf::test {
namespace {

using State = Belief::State;

constexpr double kTickS = 0.016;

TEST(Belief, EachStateLapsesAfterItsOwnTimeUnlessItIsConfirmed) {
  struct Row {
    State from;
    double after_s;
    State to;
    bool found;
    bool trusted;
  };
  for (const Row& row : {Row{State::kSearching, 2.0, State::kAbsent, false, false},
                         Row{State::kReversed, 2.0, State::kAbsent, false, false},
                         Row{State::kHeard, 4.0, State::kAbsent, true, false},
                         Row{State::kLost, 4.0, State::kAbsent, true, false},
                         Row{State::kLearning, 20.0, State::kAbsent, true, false},
                         Row{State::kTracking, 2.0, State::kLearning, true, true},
                         Row{State::kGiven, 2.0, State::kLearning, true, true}}) {
    Belief belief;
    belief.enter(row.from);
    EXPECT_EQ(belief.echo_found(), row.found);
    EXPECT_EQ(belief.taps_trusted(), row.trusted);
    belief.count_talk(100.0);
    belief.confirm();
    belief.count_talk(row.after_s - 0.01);
    EXPECT_FALSE(belief.lapse());
    belief.count_talk(0.02);
    EXPECT_TRUE(belief.lapse());
    EXPECT_EQ(belief.state(), row.to);
    EXPECT_EQ(belief.talk_s(), 0.0);
  }
}

TEST(Belief, AHeadsetStaysOne) {
  Belief belief;
  belief.enter(State::kAbsent);
  belief.count_talk(1e6);
  EXPECT_FALSE(belief.lapse());
  EXPECT_FALSE(belief.echo_found());
}

// What follows the next realignment of taps that remove so much.
Action offer(RoomLedger& ledger, float erle_db) {
  EXPECT_TRUE(std::holds_alternative<action::Realign>(ledger.maintain(1.0, erle_db)));
  return ledger.maintain(kTickS, erle_db);
}

TEST(RoomLedger, WorseTapsReplaceTheKnownRoomOnlyOnceTheyHaveLasted) {
  RoomLedger ledger;
  EXPECT_FALSE(std::get<action::Remember>(offer(ledger, 30.0F)).same_room);
  EXPECT_TRUE(std::get<action::Remember>(offer(ledger, 30.0F)).same_room);
  ledger.note_new_taps();
  int refusals = 0;
  while (refusals < 100 && std::holds_alternative<action::None>(offer(ledger, 20.0F))) {
    ++refusals;
  }
  EXPECT_EQ(refusals, 9);
}

TEST(RoomLedger, ARoomThatHasFailedIsBarredOnlyAtThatPlaceAndForAWhile) {
  RoomLedger ledger;
  ledger.note_restored(800.0);
  EXPECT_TRUE(ledger.may_restore(800.0));
  ledger.note_failed_probation();
  ledger.count_talk(1.4);
  EXPECT_FALSE(ledger.may_restore(802.0));
  EXPECT_TRUE(ledger.may_restore(900.0));
  ledger.count_talk(0.2);
  EXPECT_TRUE(ledger.may_restore(800.0));
}

TEST(RoomLedger, GivenTapsDoNotReplaceARoomThatWasLearnt) {
  RoomLedger ledger;
  EXPECT_TRUE(ledger.note_given_taps(false));
  EXPECT_TRUE(ledger.note_given_taps(true));
  offer(ledger, 30.0F);
  EXPECT_FALSE(ledger.note_given_taps(false));
}

class Guesses : public testing::Test {
 protected:
  static Observation precursor(float share, float agreement = 0.9F, float excess = 0.0F) {
    Observation seen;
    seen.precursor = Precursor{share, agreement, excess};
    return seen;
  }

  /// The verdict after so much of the far end's talk.
  Wiring after(double seconds, Observation seen = {}) {
    seen.far_talks = true;
    for (long tick = 0; tick < std::lround(seconds / kTickS); ++tick) {
      belief.count_talk(kTickS);
      check.update(seen, belief);
    }
    return check.verdict(belief);
  }

  Belief belief;
  WiringCheck check{kTickS};
};

TEST_F(Guesses, ACopyIsWatchedUntilItEnds) {
  check.note_copy();
  belief.enter(State::kTracking);
  EXPECT_EQ(after(0.08), Wiring::kSameSignal);
  EXPECT_TRUE(check.wants_copy(belief));
  EXPECT_EQ(after(0.04), Wiring::kPlausible);
  EXPECT_FALSE(check.wants_copy(belief));
}

TEST_F(Guesses, AClearPrecursorMeansASecondMicrophoneWhileItLasts) {
  belief.enter(State::kLearning);
  Observation cancelled = precursor(0.1F);
  cancelled.erle.best_db = 25.0F;
  for (const Observation& doubtful : {precursor(0.015F), precursor(0.1F, 0.5F), cancelled}) {
    EXPECT_EQ(after(1.0, doubtful), Wiring::kPlausible);
  }
  EXPECT_EQ(after(2 * kTickS, precursor(0.1F)), Wiring::kPlausible);
  EXPECT_EQ(after(kTickS, precursor(0.1F)), Wiring::kSecondMicrophone);
  EXPECT_EQ(after(10.0, precursor(0.015F)), Wiring::kSecondMicrophone);
  EXPECT_EQ(after(1.9, precursor(0.005F)), Wiring::kSecondMicrophone);
  EXPECT_EQ(after(0.2, precursor(0.005F)), Wiring::kPlausible);
}

TEST_F(Guesses, AMicrophoneThatHoldsMoreThanTheReferenceIsNoSecondOne) {
  belief.enter(State::kLearning);
  EXPECT_EQ(after(1.0, precursor(0.1F, 0.9F, 0.3F)), Wiring::kPlausible);
}

TEST_F(Guesses, SwappedEndsAreNamedAfterASecondAndAreNoSecondMicrophone) {
  belief.enter(State::kReversed);
  EXPECT_EQ(after(0.9, precursor(0.1F)), Wiring::kPlausible);
  EXPECT_EQ(after(0.2, precursor(0.1F)), Wiring::kSwapped);
  belief.enter(State::kAbsent);
  EXPECT_EQ(after(kTickS), Wiring::kPlausible);
}

TEST_F(Guesses, AWrongRateStandsUntilAPathStaysInPlaceHoweverLittleIsCancelled) {
  Observation fast;
  fast.speed = 1.088;
  after(kTickS, fast);
  after(60.0);
  belief.enter(State::kTracking);
  after(1.9);
  EXPECT_EQ(check.reference_speed(), 1.088);
  after(0.2);
  EXPECT_EQ(check.reference_speed(), 1.0);
}

TEST_F(Guesses, AnEchoThatIsCancelledWellEndsTheQuestions) {
  EXPECT_TRUE(check.wants_speed(belief) && check.wants_precursor());
  Observation cancelled;
  cancelled.erle.best_db = 25.0F;
  belief.enter(State::kTracking);
  after(3.0, cancelled);
  belief.enter(State::kAbsent);
  EXPECT_FALSE(check.wants_speed(belief) || check.wants_precursor());
}

}  // namespace
}  // namespace mpfkf::test
