#pragma once

#include <optional>

#include "observe/evidence.h"

namespace mpfkf {

/// What is believed about the echo, and what follows from it. No other class keeps such a belief.
/// docs/algorithm.md has the table of transitions.
class EchoState {
 public:
  enum class State {
    kSearching,  ///< There may be an echo.
    kAbsent,     ///< The far end has talked, and none came: a headset.
    kReversed,   ///< The reference is an echo of the microphone.
    kCopied,     ///< The reference is the microphone.
    kHeard,      ///< There is an echo near the delay, and the taps do not yet cancel it.
    kLearning,   ///< The same, with its direct path at the delay.
    kTracking,   ///< They cancel it.
    kGiven,      ///< The taps come from outside, and have yet to prove themselves.
    kLost,       ///< They did, and no longer do.
  };

  /// What the filter and the reference are to do before the next block.
  struct Action {
    enum class Kind {
      kNone,
      kLearn,     ///< Learn an echo at `delay`, from the taps times `factor`.
      kCover,     ///< Keep the taps, and learn a second echo at `delay`.
      kTidy,      ///< The taps are good: take the delay and the active from them.
      kRemember,  ///< Keep the tidied taps as the known room.
      kRescale,   ///< Multiply the taps by `factor`.
      kShrink,    ///< The same for taps that have gone astray; their variance stays.
      kDoubt,     ///< The same, and make the filter unsure of them.
      kRestore,   ///< Put the known room back, times `factor`, with its first tap at `delay`.
    };

    Kind kind = Kind::kNone;
    double delay = 0.0;  ///< In frames.
    float factor = 1.0F;
    bool sharp = false;  ///< `delay` is that of a direct path.
  };

  /// Where an arrival lies, seen from the filter.
  enum class Place { kAtTheDelay, kWithinTheTaps, kElsewhere };

  /// All that one block has shown.
  struct Observation {
    Evidence evidence;
    Place place = Place::kElsewhere;  ///< Of the evidence's arrival.
    std::optional<bool>
        copy;             ///< Whether the microphone's samples are the reference's, if any sound.
    bool fits = false;    ///< EchoLikelihood::good()
    bool proven = false;  ///< EchoLikelihood::proven(), and not Observer::suspect_fit()
    bool alike = false;   ///< What is left has lately had the reference's spectrogram.
    bool far_talks = false;
    bool far_rose = false;  ///< What was taken for its talk was only the line's noise.
    bool may_move = true;   ///< The delay is ours to choose.
  };

  explicit EchoState(double block_s) : block_s_(block_s) {}

  Action update(const Observation& seen);

  /// The taps come from outside, and are trusted until they fail.
  void assume_given() { enter(State::kGiven); }
  bool given() const { return state_ == State::kGiven; }
  void reset() { enter(State::kSearching); }

  State state() const { return state_; }
  bool echo_found() const { return state_ >= State::kHeard; }

  bool taps_trusted() const { return state_ == State::kTracking || state_ == State::kGiven; }

  /// For how long the far end has talked in this state.
  double talk_s() const { return talk_s_; }

 private:
  void enter(State state);
  Action seek(const Observation& seen);
  Action learn(const Observation& seen);
  Action track(const Observation& seen);

  double block_s_;
  State state_ = State::kSearching;
  double talk_s_ = 0.0;
  double unconfirmed_s_ = 0.0;  // Of talk, since the last evidence for the state.
  double untidied_s_ = 0.0;     // Of good fit, since the taps were last tidied.
  bool tidied_ = false;         // And not yet remembered.
};

}  // namespace mpfkf
