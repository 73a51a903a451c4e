#pragma once

namespace mpfkf {

/// Whether there is an echo, and whether the taps cancel it. Times count only while the far end
/// talks, since nothing can be learnt of an echo otherwise.
class Belief {
 public:
  enum class State {
    kSearching,  ///< There may be an echo.
    kAbsent,     ///< The far end has talked, and none came: a headset.
    kReversed,   ///< The reference is an echo of the microphone.
    kHeard,      ///< There is an echo near the delay, and the taps do not yet cancel it.
    kLearning,   ///< The same, with its direct path at the delay.
    kTracking,   ///< They cancel it.
    kGiven,      ///< The taps come from outside, and have yet to prove themselves.
    kLost,       ///< They did cancel it, and no longer do.
  };

  bool is(State state) const { return state_ == state; }
  State state() const { return state_; }

  bool taps_trusted() const { return is(State::kTracking) || is(State::kGiven); }
  bool echo_found() const {
    return taps_trusted() || is(State::kHeard) || is(State::kLearning) || is(State::kLost);
  }

  /// For how long the far end has talked in this state.
  double talk_s() const { return talk_s_; }

  void enter(State state) {
    state_ = state;
    talk_s_ = unconfirmed_s_ = 0.0;
  }

  void count_talk(double seconds) {
    talk_s_ += seconds;
    unconfirmed_s_ += seconds;
  }

  /// There has just been evidence for the present state.
  void confirm() { unconfirmed_s_ = 0.0; }

  /// Falls back to a weaker state if there has been none for too long. Returns whether it did.
  bool lapse();

 private:
  State state_ = State::kSearching;
  double talk_s_ = 0.0;
  double unconfirmed_s_ = 0.0;
};

}  // namespace mpfkf
