#pragma once

#include <optional>

#include "control/action.h"
#include "control/change_detector.h"
#include "control/observation.h"

namespace mpfkf {

/// What is believed about one microphone channel's echo, and what follows from it. All other
/// classes measure or carry out. docs/algorithm.md has the table of transitions.
class EchoState {
 public:
  enum class State {
    kSearching,  ///< There may be an echo.
    kAbsent,     ///< The far end has talked, and none came: a headset.
    kReversed,   ///< The reference is an echo of the microphone.
    kCopied,     ///< The reference is the microphone.
    kOverheard,  ///< The reference is a second microphone in the room.
    kHeard,      ///< There is an echo near the delay, and the taps do not yet cancel it.
    kLearning,   ///< The same, with its direct path at the delay.
    kTracking,   ///< They cancel it.
    kGiven,      ///< The taps come from outside, and have yet to prove themselves.
    kLost,       ///< They did, and no longer do.
  };

  explicit EchoState(double tick_s) : tick_s_(tick_s), change_(tick_s) {}

  Action update(const Observation& seen);

  /// A block of the microphone was the reference, sample for sample.
  void note_copy();

  /// The filter's arithmetic has failed, and it has cleared its taps.
  void note_divergence();

  /// The taps come from outside, and are trusted until they fail. Returns whether they are to
  /// become the known room: one that was learnt here is kept.
  bool note_given_taps();

  void reset() { *this = EchoState(tick_s_); }

  State state() const { return state_; }
  bool echo_found() const { return state_ >= State::kHeard; }
  bool miswired() const { return state_ > State::kAbsent && !echo_found(); }
  bool tracking() const { return state_ == State::kTracking; }
  bool given() const { return state_ == State::kGiven; }
  bool taps_trusted() const { return tracking() || given(); }
  /// How many times too fast the reference has been found to run, or 1.
  double reference_speed() const { return speed_; }

  /// Whether the readings for these two are worth making.
  bool may_be_second_microphone() const { return !cancelled_well_; }
  bool may_be_wrong_rate() const;

  const ChangeDetector& change() const { return change_; }

  /// For how long the far end has talked in this state.
  double talk_s() const { return talk_s_; }

 private:
  using Change = ChangeDetector::Change;
  struct Candidate {
    Arrival arrival;
    Place place;
  };

  std::optional<Candidate> weigh_direction(const Observation& seen);
  bool weigh_wiring(const Observation& seen);
  void weigh_precursor(const Precursor& precursor, float erle_db);
  Action seek(const Observation& seen, const std::optional<Candidate>& found, Change change);
  Action track(const Observation& seen, const std::optional<Candidate>& found, Change change);
  Action maintain(const Observation& seen, const std::optional<Candidate>& found);
  Action learn(const Candidate& found);
  Action remember(float erle_db);
  Action restore(const RoomMatch& room);
  void lose_path();
  void enter(State state);

  double tick_s_;
  State state_ = State::kSearching;
  ChangeDetector change_;
  double talk_s_ = 0.0;
  double unconfirmed_s_ = 0.0;  // Of talk, since the last evidence for the state.
  double fit_s_ = 0.0;          // Of fit, since the taps were last realigned.
  bool realigned_ = false;      // And not yet remembered.
  double speed_ = 1.0;
  double all_talk_s_ = 0.0;
  bool cancelled_well_ = false;  // Better than they can between two microphones.
  int precursors_ = 0;           // Readings in a row that showed one.
  float excess_ = 0.0F;          // The mean of Precursor::excess.
  float excess_readings_ = 0.0F;
  float direction_ = 0.0F;              // The mean of EarlyPeak::direction.
  std::optional<float> known_erle_db_;  // The merit of the known room, if there is one.
  double restored_at_ = 0.0;            // Its first tap, when it was last put back.
  double retry_s_ = 0.0;                // Of talk, until it may be put back there again.
  bool taps_are_known_ = false;         // The taps have grown from that room's.
};

}  // namespace mpfkf
